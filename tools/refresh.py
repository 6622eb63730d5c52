"""Rerun the committed notebooks at the `paper` preset, and update what is derived from them.

That is figures/, and the verdict counts between the markers in README.md and docs/findings.md.
"""

import io
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd
import papermill

from mvgof_lite.batch.runner import reproduce
from mvgof_lite.reproduction.papers import PAPERS
from mvgof_lite.reproduction.verdicts import MARKS

ROOT = Path(__file__).resolve().parents[1]
GUIDES = ("your_data", "which_test")
PAGES = (ROOT / "README.md", ROOT / "docs" / "findings.md")


def cleaned(path: Path) -> Any:
    """An executed notebook without its injected parameters, times and paths."""
    notebook = nbformat.read(path, as_version=4)
    notebook.metadata.pop("papermill", None)
    notebook.metadata.language_info = {"name": "python"}
    notebook.cells = [c for c in notebook.cells if "injected-parameters" not in c.metadata.tags]
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.tags else {}
    for count, cell in enumerate((c for c in notebook.cells if c.cell_type == "code"), start=1):
        for holder in (cell, *(out for out in cell.outputs if "execution_count" in out)):
            holder.execution_count = count
    return notebook


def stored_counts(paper: str) -> pd.DataFrame:
    """The verdict counts that the committed notebook shows in its last code cell."""
    cells = nbformat.read(ROOT / "notebooks" / f"{paper}.ipynb", as_version=4).cells
    last = [cell for cell in cells if cell.cell_type == "code"][-1]
    return pd.read_csv(io.StringIO(last.outputs[0].data["text/plain"]), index_col=0)


def counts_table(name: str) -> str:
    """Markdown for one paper's items, or with the name "papers" for every paper's totals."""
    if name == "papers":
        rows = {
            f"[{t}](notebooks/{p}.ipynb)": stored_counts(p).loc["All"] for p, t in PAPERS.items()
        }
        counts = pd.DataFrame(rows).T
        counts.loc["All"] = counts.sum()
    else:
        counts = stored_counts(name)
    lines = [["", *(f"{MARKS[v]} {v}" for v in counts.columns)], ["---", *["---:"] * 4]]
    lines += [[str(label), *map("{:,}".format, row)] for label, row in counts.iterrows()]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def with_counts(page: str) -> str:
    marked = re.compile(r"(<!-- counts: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
    return marked.sub(lambda match: match[1] + counts_table(match[2]) + match[3], page)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        reproduce([], out, {"preset": "paper"})
        for name in GUIDES:
            (out / name).mkdir()
            source, executed = ROOT / "notebooks" / f"{name}.ipynb", out / name / f"{name}.ipynb"
            papermill.execute_notebook(source, executed, {"output_dir": scratch})
        for name in (*PAPERS, *GUIDES):
            nbformat.write(
                cleaned(out / name / f"{name}.ipynb"), ROOT / "notebooks" / f"{name}.ipynb"
            )
            shutil.rmtree(ROOT / "figures" / name, ignore_errors=True)
            shutil.copytree(out / name / "figures", ROOT / "figures" / name)
    for page in PAGES:
        page.write_text(with_counts(page.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main()
