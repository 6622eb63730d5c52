"""A course's nbgrader settings, and the making of its student copies."""

import glob
import io
import logging
import os
import sysconfig
import warnings
from pathlib import Path
from types import SimpleNamespace

from nbconvert.preprocessors import CSSHTMLHeaderPreprocessor
from nbgrader import converters, utils
from nbgrader import preprocessors as steps
from nbgrader.apps import api
from nbgrader.coursedir import CourseDirectory
from nbgrader.exchange.default import release_feedback
from sqlalchemy import URL, make_url
from traitlets.config import Config

from .execute import Run
from .feedback import Conceal, FeedbackPage, MarksExport
from .repair import Repair, find_renamed

# Settings that a user may have changed for another course, and that ours rely on.
_DEFAULTS = (
    CourseDirectory,
    steps.IncludeHeaderFooter,
    steps.LockCells,
    steps.ClearSolutions,
    steps.ClearHiddenTests,
    steps.ClearMarkScheme,
    converters.GenerateAssignment,
)
_roots: set[str] = set()


def configure(c: Config, config_file: str | Path) -> None:
    """Set nbgrader up for the course whose nbgrader_config.py is `config_file`."""
    root = Path(config_file).absolute().parent
    for owner in _DEFAULTS:
        for name, trait in owner.class_own_traits(config=True).items():
            if name not in ("root", "db_url", "groupshared") and not name.endswith("_id"):
                c[owner.__name__][name] = trait.default()
    c.CourseDirectory.course_id = "mvgof"
    c.CourseDirectory.root = str(root)
    c.CourseDirectory.db_url = _database_url(root / "gradebook.db")
    _take_literally(root)
    # nbgrader draws three of these from SQLAlchemy in each run. They are harmless, but alarming.
    warnings.filterwarnings("ignore", "Object of type .* not in session", module="nbgrader.api")

    c.Autograde.pre_convert_hook = find_renamed
    c.Autograde.sanitize_preprocessors = [
        Repair,
        steps.OverwriteKernelspec,
        steps.OverwriteCells,
        steps.CheckCellMetadata,
    ]
    c.Autograde.autograde_preprocessors = [
        Run,
        steps.LimitOutput,
        steps.SaveAutoGrades,
        steps.AssignLatePenalties,
        steps.CheckCellMetadata,
    ]
    c.GenerateFeedback.preprocessors = [steps.GetGrades, Conceal, CSSHTMLHeaderPreprocessor]
    c.GenerateFeedback.exporter_class = FeedbackPage
    c.ExportApp.plugin_class = MarksExport


def generate_assignments(root: Path) -> None:
    """Write release/ and the gradebook from source/. None of the user's settings is read."""
    config, messages = Config(), io.StringIO()
    configure(config, root / "nbgrader_config.py")
    log = logging.Logger("nbgrader", logging.ERROR)
    log.addHandler(logging.StreamHandler(messages))
    course = CourseDirectory(config=config, assignment_id="*")
    # nbgrader looks for alembic on the PATH, and this environment may not be activated.
    path = os.environ.get("PATH", "")
    os.environ["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), path])
    try:
        converters.GenerateAssignment(course, config=config, log=log).start()
    except converters.NbGraderException:
        problem = messages.getvalue()
        raise OSError(f"nbgrader could not make the student copies:\n{problem}") from None
    finally:
        os.environ["PATH"] = path


def _database_url(path: Path) -> str:
    url = URL.create("sqlite", database=str(path)).render_as_string()
    # Before version 2.1, SQLAlchemy cannot quote a "?". nbgrader works from the course's folder.
    return url if make_url(url).database == str(path) else f"sqlite:///{path.name}"


def _take_literally(root: Path) -> None:
    """nbgrader globs whole paths, so it finds nothing in a folder such as "Stats [2027]"."""
    if glob.escape(str(root)) != str(root):
        _roots.add(str(root))
        for module in (converters.base, api, release_feedback, utils):
            module.glob = SimpleNamespace(glob=_glob)


def _glob(pattern: str) -> list[str]:
    for root in sorted(_roots, key=len, reverse=True):
        if pattern.startswith(root + os.sep):
            return glob.glob(glob.escape(root) + pattern.removeprefix(root))  # noqa: PTH207
    return glob.glob(pattern)  # noqa: PTH207
