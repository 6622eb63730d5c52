"""Which of a reader's edits bear on the statement that is now running.

IPython keeps the source of every cell that was run. A notebook carries a checksum of each of its
own statements, so any other statement is an edit. An edit marks the names that it sets, and a
mark passes to whatever is made from a marked name.
"""

import ast
import dis
import inspect
import traceback
import zlib
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from types import CodeType
from typing import Any, NamedTuple

_IN_PLACE = {"append", "clear", "extend", "insert", "pop", "remove", "reverse", "sort", "update"}
Marks = frozenset[tuple[str, str]]  # each edit's checksum, and a name that it set


class Statement(NamedTuple):
    checksum: str
    reads: frozenset[str]
    sets: frozenset[str]
    alters: frozenset[str]  # in place, as in a[0] = 1 or a.append(1)
    last_line: int
    is_loop: bool


class Change(NamedTuple):
    """The edits that bear on some statements."""

    what: str = ""  # in words
    stale: str = ""  # what to run again, if an edit has not yet reached all that it should
    own: bool = False  # whether the last of the statements is itself an edit
    marks: Marks = frozenset()


@cache
def statements(cell: str) -> list[Statement]:
    """Those of a cell, but for imports. One that cannot be compiled ran none."""
    try:
        return [
            _statement(inner, node.end_lineno or 0)
            for node in ast.parse(cell).body
            for inner in _unwrapped(node)
            if not isinstance(inner, ast.Import | ast.ImportFrom)
        ]
    except SyntaxError:
        return []


def history(namespace: Mapping[str, Any], whole_cell: bool = False) -> tuple[list, list]:
    """The statements that have run, and the one that is running, or its cell up to there."""
    *earlier, cell = map(statements, namespace.get("In") or [""])
    lines = [
        n
        for frame, n in traceback.walk_stack(inspect.currentframe())
        if frame.f_globals is namespace
    ]
    end = min((s.last_line for s in cell if lines and s.last_line >= lines[-1]), default=0)
    done = [s for each in earlier for s in each] + [s for s in cell if s.last_line < end]
    return done, [s for s in cell if s.last_line == end or (whole_cell and s.last_line < end)]


def left_by_a_loop(namespace: Mapping[str, Any], name: str) -> bool:
    """Whether this name last served a loop that is now over."""
    done, running = history(namespace)
    last = [s for s in done + running if name in s.sets][-1:]
    return any(s.is_loop and s not in running for s in last)


def stale(namespace: Mapping[str, Any], original: Collection[str]) -> str:
    """What to run again, if the last cell read something that an edit has left behind."""
    *earlier, cell = map(statements, namespace.get("In") or [""])
    done = [s for each in earlier for s in each]
    found = (change(done + cell[:k], [each], original).stale for k, each in enumerate(cell))
    return next(filter(None, found), "")


def change(done: list[Statement], running: list[Statement], original: Collection[str]) -> Change:
    marks: dict[str, Marks] = {}
    inputs: dict[str, dict[str, Marks | None]] = {}  # with their marks when they were read
    for each in done:
        read = {name: marks.get(name) for name in each.reads}
        names = (each.sets | (each.alters & marks.keys())) - {"run"}
        for name in names:
            mark = {(each.checksum, name)} if each.checksum not in original else set()
            marks[name] = frozenset(mark).union(*filter(None, read.values()))
            earlier = inputs.get(name, {}) if name in read else {}
            inputs[name] = earlier | {k: v for k, v in read.items() if k not in names}
    used = sorted({name for each in running for name in each.reads} & marks.keys())
    for name in used:  # the list grows, until it holds all that these were made from
        used += sorted((inputs[name].keys() & marks.keys()) - set(used))
    found = frozenset(mark for name in used for mark in marks[name])
    edited = sorted({f"`{name}`" for _, name in found})
    edited += ["this cell"] * any(each.checksum not in original for each in running)
    stale = (
        f"`{name}` was made before `{source}` last changed. Run the cells from there down to here."
        for name in reversed(used)
        for source, then in inputs[name].items()
        if then is not None and then != marks[source]
    )
    own = any(each.checksum not in original for each in running[-1:])
    return Change(" and ".join(edited), next(stale, ""), own, found)


def _unwrapped(node: ast.stmt) -> list[ast.stmt]:
    """What a magic such as %%time runs, and each half of `a, b = 1, 2`."""
    match node:
        case ast.Assign([ast.Tuple(names)], ast.Tuple(values)) if not _starred(*names, *values):
            return [ast.copy_location(ast.Assign([n], v), node) for n, v in zip(names, values)]
        case ast.Expr(
            ast.Call(ast.Attribute(attr="run_cell_magic"), [*_, ast.Constant(str(code))])
        ):
            return ast.parse(code).body
    return [node]


def _starred(*nodes: ast.expr) -> bool:
    return any(isinstance(node, ast.Starred) for node in nodes)


def _statement(node: ast.stmt, last_line: int) -> Statement:
    reads, sets = set(), set()
    for step in _instructions(compile(ast.Module([node], []), "<cell>", "exec")):
        if step.opname in ("STORE_NAME", "STORE_GLOBAL"):
            sets.add(step.argval)
        elif step.opname in ("LOAD_NAME", "LOAD_GLOBAL") and step.argval not in sets:
            reads.add(step.argval)
    for each in ast.walk(node):  # such as rep.CLOSE, which is a name of its own
        if isinstance(each, ast.Attribute) and isinstance(each.value, ast.Name):
            (sets if isinstance(each.ctx, ast.Store) else reads).add(ast.unparse(each))
    alters = frozenset(name for each in ast.walk(node) for name in _altered(each) if name in reads)
    checksum = f"{zlib.crc32(ascii(_shape(node)).encode()) >> 8:06x}"
    is_loop = isinstance(node, ast.For)
    return Statement(checksum, frozenset(reads), frozenset(sets), alters, last_line, is_loop)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)


def _altered(node: ast.AST) -> list[str]:
    match node:
        case ast.Subscript(ctx=ast.Store() | ast.Del()) | ast.Attribute(ctx=ast.Store()):
            target = node.value
        case ast.Expr(ast.Call(ast.Attribute(target, method))) if method in _IN_PLACE:
            pass
        case _:
            return []
    return [ast.unparse(target).replace("[", ".").split(".")[0]]


def _shape(node: Any) -> Any:
    """A syntax tree as every Python gives it. `ours=` only sets our effort, and so is no edit."""
    if isinstance(node, ast.AST):
        fields = sorted((k, _shape(v)) for k, v in ast.iter_fields(node))
        return type(node).__name__, [(k, v) for k, v in fields if v not in (None, [])]
    if isinstance(node, list):
        return [_shape(each) for each in node if getattr(each, "arg", "") != "ours"]
    return node
