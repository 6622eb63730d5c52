"""Keeps nbval honest: it compares nothing in a cell that was saved without being run."""

import json
from pathlib import Path
from typing import Any

import pytest


def pytest_collection_modifyitems(items: list[Any]) -> None:
    for path in sorted({item.path for item in items if item.path.suffix == ".ipynb"}):
        cells = json.loads(Path(path).read_text(encoding="utf-8"))["cells"]
        if any(cell["cell_type"] == "code" and cell["execution_count"] is None for cell in cells):
            raise pytest.UsageError(f"{path.name} has cells that were never run: make refresh")
