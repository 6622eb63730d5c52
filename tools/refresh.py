"""Rerun the committed notebooks at the `paper` preset, and update what is derived from them.

That is data/results/, figures/, and the marked blocks of README.md and docs/.
With --seeds, four more seeds also run, and data/results/seeds.csv gets every part's verdicts.
"""

import argparse
import json
import re
import shutil
import tempfile
from pathlib import Path
from textwrap import wrap
from typing import Any

import nbformat
import papermill
from derived import ROOT, derived_files

from mvgof_lite import __version__
from mvgof_lite.batch.compare import COMMITTED, papers_in, verdicts_by_run
from mvgof_lite.batch.runner import reproduce
from mvgof_lite.reproduction.edits import statements
from mvgof_lite.reproduction.papers import PAPERS
from mvgof_lite.reproduction.records import COLUMNS

GUIDES = ("your_data", "which_test", "finding_a_model", "playground", "your_paper")
_WIDGET = "application/vnd.jupyter.widget-view+json"  # it dies with its kernel
SEEDS = range(1, 5)


def cleaned(path: Path) -> Any:
    """An executed notebook without its injected parameters, times and paths."""
    notebook = nbformat.read(path, as_version=4)
    for key in ("papermill", "widgets"):
        notebook.metadata.pop(key, None)
    notebook.metadata.language_info = {"name": "python"}
    notebook.cells = [c for c in notebook.cells if "injected-parameters" not in c.metadata.tags]
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.tags else {}
        if "folded" in cell.metadata.get("tags", []):
            cell.metadata.jupyter = {"source_hidden": True}
        if any(_WIDGET in out.get("data", {}) for out in cell.get("outputs", [])):
            cell.outputs = []
    for count, cell in enumerate((c for c in notebook.cells if c.cell_type == "code"), start=1):
        for holder in (cell, *(out for out in cell.outputs if "execution_count" in out)):
            holder.execution_count = count
    return notebook


def signed(path: Path) -> str:
    """A paper's notebook, with the checksums of its statements as they now are."""
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    (own,) = (cell for cell in code if 'checksums = """' in cell.source)
    sums = {each.checksum for cell in code if cell is not own for each in statements(cell.source)}
    own.source = "\n".join(
        [own.source.split('"""')[0] + '"""', *wrap(" ".join(sorted(sums)), 100), '"""']
    )
    return nbformat.writes(notebook) + "\n"


def keep(name: str, folder: Path) -> None:
    """Commit a notebook's outputs and figures, and a paper's results."""
    nbformat.write(cleaned(folder / f"{name}.ipynb"), ROOT / "notebooks" / f"{name}.ipynb")
    shutil.rmtree(ROOT / "figures" / name, ignore_errors=True)
    if (folder / "figures").exists():
        shutil.copytree(folder / "figures", ROOT / "figures" / name)
    if name in PAPERS:
        (COMMITTED / name).mkdir(parents=True, exist_ok=True)
        for table in COLUMNS:
            shutil.copyfile(folder / f"{table}.csv", COMMITTED / name / f"{table}.csv")
        shutil.rmtree(COMMITTED / name / "tables", ignore_errors=True)
        shutil.copytree(folder / "tables", COMMITTED / name / "tables")
        record = json.loads((folder / "run.json").read_text("utf-8"))
        record["parameters"]["output_dir"] = None
        del record["files"], record["sha256"]  # Git looks after these
        (COMMITTED / name / "run.json").write_text(json.dumps(record, indent=2) + "\n", "utf-8")


def keep_seeds(folders: dict[int, Path]) -> None:
    runs = {
        f"seed {seed}": papers_in(folder) for seed, folder in ({0: COMMITTED} | folders).items()
    }
    verdicts_by_run(runs).to_csv(COMMITTED / "seeds.csv", lineterminator="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NOTEBOOK", help="(default: all)")
    parser.add_argument("--seeds", action="store_true")
    arguments = parser.parse_args()
    names = arguments.names or [*PAPERS, *GUIDES]
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        if papers := [name for name in names if name not in GUIDES]:
            for path in (ROOT / "notebooks" / f"{name}.ipynb" for name in papers):
                path.write_text(signed(path), "utf-8")
            reproduce(papers, out, {"preset": "paper"})
        for name in names:
            if name in GUIDES:
                (out / name).mkdir()
                source, executed = (f / f"{name}.ipynb" for f in (ROOT / "notebooks", out / name))
                papermill.execute_notebook(source, executed, {"output_dir": scratch})
            keep(name, out / name)
        if arguments.seeds:
            for seed in SEEDS:
                reproduce([], out / str(seed), {"seed": seed})
            keep_seeds({seed: out / str(seed) for seed in SEEDS})
    for path, text in derived_files().items():
        path.write_text(text, encoding="utf-8")
    citation = (ROOT / "CITATION.cff").read_text("utf-8")
    citation = re.sub("(?m)^version: .*", f"version: {__version__}", citation)
    (ROOT / "CITATION.cff").write_text(citation, "utf-8")


if __name__ == "__main__":
    main()
