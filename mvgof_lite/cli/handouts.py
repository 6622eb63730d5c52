"""Copies of the notebooks for readers, and a course for instructors."""

import importlib.util
import os
import shutil
from pathlib import Path

from ..reproduction.papers import NOTEBOOKS
from ..storage.staging import staged

_COURSE_FILES = ("source", "release", "gradebook.db", "nbgrader_config.py")
_CONFIG = """\
from mvgof_lite.course.settings import configure

c = get_config()
configure(c, __file__)

# Your own settings go below.
# Processor seconds for each test cell. The assignments state this limit in their first cell.
c.Run.seconds = 20
"""


def copy_notebooks(folder: Path) -> None:
    """Copy each notebook that is not there yet. None is ever overwritten."""
    with staged(folder) as scratch:
        for source in sorted(NOTEBOOKS.glob("*.ipynb")):
            target = folder / source.name
            if not target.exists():
                shutil.copyfile(source, scratch / source.name)
                print(f"{target}: copied")
            elif target.read_bytes() == source.read_bytes():
                print(f"{target}: already there")
            else:
                print(f"{target}: yours differs, and is kept. Move it away to get a new copy.")


def lay_out_course(folder: Path) -> None:
    """The instructor's notebooks go in source/, and the students' in release/."""
    if importlib.util.find_spec("nbgrader") is None:
        raise ValueError(
            "Assignments need nbgrader: install mvgof_lite with its [classroom] extra."
        )
    if taken := [name for name in _COURSE_FILES if (folder / name).exists()]:
        raise ValueError(f"{folder} already has {taken[0]}, which is kept. Choose a new folder.")
    from ..course.settings import generate_assignments

    with staged(folder) as scratch:
        (scratch / "nbgrader_config.py").write_text(_CONFIG, encoding="utf-8")
        for source in (NOTEBOOKS / "assignments").glob("*.ipynb"):
            (scratch / "source" / source.stem).mkdir(parents=True)
            shutil.copyfile(source, scratch / "source" / source.stem / source.name)
        generate_assignments(scratch)
    print(f"The course is in {folder}. Hand out {folder / 'release'}; source/ has the solutions.")
    if os.path.expandvars(folder.absolute()) != str(folder.absolute()):
        print("Rename it before you grade: Jupyter reads a part of its path as a variable.")
