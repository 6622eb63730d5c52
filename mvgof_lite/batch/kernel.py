"""A Jupyter kernel that runs one notebook after another, and can be stopped from another thread."""

import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Self

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

# The imports make many lasting objects, which Python would search for cycles again and again.
_LAUNCH = (
    "import gc; gc.set_threshold(100_000); "
    "from ipykernel import kernelapp; kernelapp.launch_new_instance()"
)
_CLEAR = "get_ipython().reset(); __import__('gc').collect()"


class ReusedKernel:
    """Each notebook starts with no variables, but finds the libraries already loaded.

    Loading them takes longer than the simulations of a small notebook.
    """

    def __init__(self) -> None:
        self._manager = _Manager()
        self._used = self._stopped = False

    def execute(
        self,
        path: Path,
        parameters: Mapping[str, Any],
        on_cell_start: Callable[..., None],
        cwd: Path = Path(),
    ) -> Any:
        """The executed notebook. A kernel that dies or is stopped raises RuntimeError."""

        def before_cell(**cell: Any) -> None:
            if self._stopped:
                raise RuntimeError("It was stopped.")
            on_cell_start(**cell)

        def unless_stopped(record: logging.LogRecord) -> bool:
            """A kernel that we stopped is no fault, and nor is a parameter that has no cell."""
            expected = self._stopped or "parameter" in record.getMessage()
            return not (expected and record.thread == thread)

        thread, logs = threading.get_ident(), [logging.getLogger("papermill"), self._manager.log]
        for log in logs:
            log.addFilter(unless_stopped)
        try:
            return papermill.execute_notebook(
                # papermill takes braces in a path for parameters, so it is given none to write to.
                str(path).replace("{", "{{").replace("}", "}}"),
                None,
                dict(parameters),
                progress_bar=False,
                request_save_on_cell_execute=False,
                kernel_name="python3",
                language="python",
                on_notebook_start=partial(self._clear, cwd.absolute()),
                on_cell_start=before_cell,
                km=self._manager,
            )
        finally:
            for log in logs:
                log.removeFilter(unless_stopped)
            while self._manager.clients:
                self._manager.clients.pop().stop_channels()

    def stop(self) -> None:
        self._stopped = True
        if pid := getattr(self._manager.provisioner, "pid", None):
            with suppress(OSError):
                if self._manager.has_kernel:
                    os.kill(pid, signal.SIGTERM)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._manager.has_kernel:
            run_sync(self._manager.shutdown_kernel)(now=True)

    async def _clear(self, cwd: Path, notebook: Any) -> None:
        if self._used:  # the kernel takes its requests in order, so this need not wait
            self._manager.clients[-1].execute(_CLEAR, silent=True)
        self._manager.clients[-1].execute(f"__import__('os').chdir({str(cwd)!a})", silent=True)
        self._used = True


class _Manager(AsyncKernelManager):
    """Its kernel is this interpreter, whatever other "python3" kernel the user has installed."""

    def __init__(self) -> None:
        super().__init__()
        self.clients: list[Any] = []  # papermill leaves these open

    @property
    def kernel_spec(self) -> KernelSpec:
        command = [sys.executable, "-P", "-c", _LAUNCH, "-f", "{connection_file}"]
        return KernelSpec(argv=command, language="python")

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        # Dask sets this in a process that starts a cluster, and it slows every allocation.
        options["env"] = {k: v for k, v in os.environ.items() if k != "MALLOC_TRIM_THRESHOLD_"}
        await super().start_kernel(**options, stderr=subprocess.DEVNULL)

    def client(self, **options: Any) -> Any:
        self.clients.append(super().client(**options))
        return self.clients[-1]
