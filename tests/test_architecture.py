"""The layout that docs/architecture.md describes, and what the library leaves alone."""

import ast
import os
import re
from collections import Counter
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest
from helpers import ROOT, python

PACKAGE = ROOT / "mvgof_lite"
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
}


def imports(name):
    """The modules that this one imports, at its top or in a function."""
    for node in ast.walk(FILES[name]):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
            for each in node.names:
                forms = (f"{base}.{each.name}", f"{base}.{each.name}.__init__", f"{base}.__init__")
                yield next((form for form in forms if form in FILES), base)


def test_imports_point_down_the_table_of_the_manual():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    rows = re.findall(r"^\| (`.*?) \|", page[: page.index("\n## ")], re.MULTILINE)
    level = {name: i for i, row in enumerate(rows) for name in re.findall(r"`(\w+)", row)}
    level["__init__"] = len(rows)  # it holds the version, and imports nothing until asked
    graph = {name: set(imports(name)) & set(FILES) for name in FILES}
    for name, used in graph.items():
        own = name.split(".")[1]
        assert {
            o for o in used if own != o.split(".")[1] and level[o.split(".")[1]] <= level[own]
        } == set(), name
    TopologicalSorter(graph).prepare()  # nor is there a circle within a folder


def test_numba_stays_in_one_folder_and_few_modules_lie_loose():
    users = {n for n in FILES for i in imports(n) if i.startswith(("numba", "llvmlite"))}
    users |= {
        n for n, tree in FILES.items() if re.search(r"@\w*kernel|@inlined", ast.unparse(tree))
    }
    assert {name.split(".")[1] for name in users} == {"_fast"}
    assert len(list(PACKAGE.glob("*.py"))) <= 10


def test_no_two_classes_share_a_name():
    nodes = (node for tree in FILES.values() for node in tree.body)
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.slow
def test_using_the_library_loads_no_heavy_extra_and_changes_no_setting():
    code = f"""
import ctypes, gc, logging, sys
from unittest import mock

with mock.patch.object(ctypes.CDLL, "mallopt", create=True) as mallopt:
    import mvgof_lite as gof
    from mvgof_lite import *
    repr(goodness_of_fit(Normal(), Normal([0], [[1]]).sample(30, 0) ** 2, statistic=["ks", "bhep"]))
assert not mallopt.called
assert not {{"matplotlib", "papermill"}} & set(sys.modules)

import matplotlib.pyplot as plt
from mvgof_lite.cli import main

def settings():
    hidden = [name for name, module in sys.modules.items() if module is None]
    return dict(plt.rcParams), logging.root.manager.disable, gc.get_threshold(), hidden

logging.disable(logging.DEBUG)
before = settings()
gof.reproduction.Notebook("own", dict(preset="quick", seed=0, workers=1, output_dir=None))
sys.argv = ["mvgof", "test", {str(ROOT / "data/iris.csv")!r}, "--resamples", "9"]
assert main() == 0
assert settings() == before
"""
    python(code, env={k: v for k, v in os.environ.items() if not k.startswith("MALLOC")})
