"""Whether a person is there to be told something, and telling them without leaving a trace."""

import sys
from typing import Any


def someone_is_watching() -> bool:
    """Whether this is a terminal, or a notebook that a person is running.

    nbgrader, nbval and papermill keep what a cell writes to stderr, and the first two fail it.
    They all tell the kernel that nobody can answer `input()`.
    """
    if in_notebook():
        return bool(getattr(sys.modules["IPython"].get_ipython().kernel, "_allow_stdin", False))
    return sys.stderr is not None and sys.stderr.isatty()


def in_notebook() -> bool:
    if "ipykernel" not in sys.modules or "IPython" not in sys.modules:
        return False
    return getattr(sys.modules["IPython"].get_ipython(), "kernel", None) is not None


def mention(line: str) -> None:
    """Tell a person who is watching. In a notebook the line goes when its cell has run."""
    if not someone_is_watching():
        return
    if not in_notebook():
        print(line, file=sys.stderr, flush=True)
        return
    from IPython.display import display

    shown = display({"text/plain": line}, raw=True, display_id=True)

    def erase(_: Any) -> None:
        shown.update({}, raw=True)
        events.unregister("post_run_cell", erase)

    events = sys.modules["IPython"].get_ipython().events
    events.register("post_run_cell", erase)
