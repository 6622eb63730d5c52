"""A Python kernel whose time is measured so that the machine's load does not count."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty
from typing import Any

import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import KernelManager
from nbformat.v4 import new_output, output_from_msg

_GRACE = 2  # seconds between an interrupt and a kill
_MOST_BYTES = 2 * 2**30
_MOST_OUTPUTS = 200
_SLOWEST = 20  # no clock may run this many times slower than the one on the wall
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# Slow imports are done off the student's clock, and a stray exit() does not end the marking.
_PRELUDE = """\
__import__("mvgof_lite.course")
__import__("scipy.stats")
get_ipython().ask_exit = lambda: None
"""


@dataclass
class Outcome:
    """What running some code gave. `stopped` is the reason, if it was not left to finish."""

    outputs: list[Any] = field(default_factory=list)
    seconds: float = 0.0
    stopped: str = ""

    @property
    def errors(self) -> list[Any]:
        return [output for output in self.outputs if output.output_type == "error"]


class _OwnInterpreter(KernelManager):
    @property
    def kernel_spec(self) -> KernelSpec:
        """This interpreter, whatever kernels the user has, and blind to the student's modules."""
        command = [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=[*command, "--HistoryManager.enabled=False"], language="python")


class TimedKernel:
    """Started on creation. Call `close` when done."""

    def __init__(self, folder: str | None, variables: dict[str, str]) -> None:
        # Idle BLAS threads spin, which would be counted as the student's time.
        environment = os.environ | dict.fromkeys(_THREADS, "1") | variables
        self._manager = _OwnInterpreter()
        self._manager.start_kernel(
            cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        self._client = self._manager.client()
        try:
            self._client.start_channels(hb=False)
            self._client.wait_for_ready(timeout=300)
            self._process = psutil.Process(getattr(self._manager.provisioner, "pid"))  # noqa: B009
            ready = self.run(_PRELUDE, 300)
            if problem := ready.stopped or "".join(error.evalue for error in ready.errors):
                raise RuntimeError(f"The kernel for grading did not start: {problem}")
        except BaseException:
            self.close()
            raise

    @property
    def alive(self) -> bool:
        return bool(self._manager.is_alive())

    def run(self, code: str, seconds: float) -> Outcome:
        """Interrupt the code after `seconds`, and kill the kernel if that does not stop it."""
        outcome, clock = Outcome(), _Clock(self._process)
        request = self._client.execute(
            code, store_history=False, allow_stdin=False, stop_on_error=False
        )
        while not self._finished(request, outcome):
            outcome.seconds = clock.read()
            if not self.alive:
                outcome.stopped = outcome.stopped or "made Python crash"
                break
            if clock.bytes > _MOST_BYTES:
                outcome.stopped = f"used more than {_MOST_BYTES // 2**30} GB of memory"
            elif outcome.seconds > seconds and not outcome.stopped:
                outcome.stopped = "ran out of time"
                self._manager.interrupt_kernel()
            if clock.bytes > _MOST_BYTES or outcome.seconds > seconds + _GRACE:
                self.close()
                break
        outcome.seconds = clock.read(finished=True)
        return outcome

    def close(self) -> None:
        self._client.stop_channels()
        if self._manager.has_kernel:
            self._manager.shutdown_kernel(now=True)

    def _finished(self, request: str, outcome: Outcome) -> bool:
        """Collect output for a tenth of a second, or until the code has run."""
        until = time.monotonic() + 0.1
        while (left := until - time.monotonic()) > 0:
            try:
                message = self._client.get_iopub_msg(timeout=left)
            except Empty:
                break
            if message["parent_header"].get("msg_id") != request:
                continue
            if message["content"].get("execution_state") == "idle":
                self._note_a_silent_error(request, outcome)
                return True
            if message["msg_type"] == "stream":
                message["content"]["text"] = message["content"]["text"][:10_000]
            if message["msg_type"] == "error" or len(outcome.outputs) < _MOST_OUTPUTS:
                with suppress(ValueError):  # not every message is an output
                    outcome.outputs.append(output_from_msg(message))
        return False

    def _note_a_silent_error(self, request: str, outcome: Outcome) -> None:
        """With tracebacks turned off, an error shows only in the kernel's reply."""
        with suppress(Empty):
            reply = self._client.get_shell_msg(timeout=10)
            while reply["parent_header"].get("msg_id") != request:
                reply = self._client.get_shell_msg(timeout=10)
            if reply["content"]["status"] == "error" and not outcome.errors:
                error = {key: reply["content"][key] for key in ("ename", "evalue", "traceback")}
                outcome.outputs.append(new_output("error", **error))


class _Clock:
    """Processor time, plus time spent asleep. Waiting for a free processor is not counted.

    Windows and macOS call every process "running". So until one is seen in another state, it is
    taken to be asleep when it has hardly used the processor for half a second.
    """

    def __init__(self, process: psutil.Process) -> None:
        self._process, self._seconds, self.bytes = process, 0.0, 0
        self._wall, (self._cpu, self._has_states) = time.monotonic(), self._look()
        self._since, self._stalled = (self._wall, self._cpu), False

    def read(self, finished: bool = False) -> float:
        wall, (cpu, asleep) = time.monotonic(), self._look()
        self._has_states |= asleep
        if (span := wall - self._since[0]) > 0.5:
            self._since, self._stalled = (wall, cpu), cpu - self._since[1] < span / _SLOWEST
        asleep = asleep if self._has_states else self._stalled
        passed = min(wall - self._wall, 0.5)  # a longer gap is a pause of the whole machine
        waited = passed if asleep and not finished else passed / _SLOWEST
        self._seconds += max(cpu - self._cpu, waited)
        self._wall, self._cpu = wall, cpu
        return self._seconds

    def _look(self) -> tuple[float, bool]:
        cpu, asleep, self.bytes = 0.0, True, 0
        with suppress(psutil.Error):
            for process in [self._process, *self._process.children(recursive=True)]:
                cpu += sum(process.cpu_times()[:2])
                asleep &= process.status() != psutil.STATUS_RUNNING
                self.bytes = max(self.bytes, process.memory_info().rss)
        return cpu, asleep
