"""The runner's child process: execute one notebook with papermill, and export it as HTML.

Arguments: the notebook, the folder for its results, a file in which to note the current cell,
and the parameters as JSON.
"""

import json
import os
import sys
import time
from pathlib import Path
from typing import Any

import papermill

from .export import notebook_html


def execute(source: Path, folder: Path, state: Path, parameters: dict[str, Any]) -> int:
    progress: dict[str, str] = {}
    seen: list[Any] = []

    def note(**facts: str) -> None:
        progress.update(facts)
        state.with_suffix(".next").write_text(json.dumps(progress), encoding="utf-8")
        state.with_suffix(".next").replace(state)

    def on_cell_start(cell: Any, cell_index: int) -> None:
        if cell.cell_type == "code" and "injected-parameters" not in cell.metadata.get("tags", []):
            injected = len(seen) > 0  # papermill's cell follows the first code cell
            seen.append(cell)
            note(cell=f"cell {cell_index + 1 - injected} ({cell.source.splitlines()[0][:50]!r})")

    # A "python3" kernel that the user installed may belong to another environment.
    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"
    started, executed = time.perf_counter(), folder / source.name
    folder.mkdir()
    try:
        notebook = papermill.execute_notebook(
            source,
            executed,
            parameters,
            progress_bar=False,
            request_save_on_cell_execute=False,
            on_cell_start=on_cell_start,
        )
    except papermill.PapermillExecutionError as error:
        note(error=f"{error.ename}: {error.evalue}")
        return 1
    executed.with_suffix(".html").write_text(notebook_html(notebook, source.stem), encoding="utf-8")
    record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    record["parameters"]["output_dir"] = str(folder.parents[1])  # where the results will move
    record["times"]["seconds_with_start_up"] = round(time.perf_counter() - started, 1)
    (folder / "run.json").write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
    return 0


if __name__ == "__main__":
    source, folder, state = map(Path, sys.argv[1:4])
    sys.exit(execute(source, folder, state, json.loads(sys.argv[4])))
