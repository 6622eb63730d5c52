"""Run the built wheel, outside the checkout, on something near to a reader's laptop.

Needs the network. The environments are kept, and each run puts a new wheel in them.
"""

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from check_installs import ROOT, UV, run

PARTS = ["tests", "notebooks", "papers"]
# Numba, NumPy, OpenBLAS and the C library each choose their instructions.
NO_AVX = {
    "NUMBA_CPU_NAME": "nehalem",
    "NUMBA_CPU_FEATURES": "",
    "NPY_ENABLE_CPU_FEATURES": "X86_V2",
    "OPENBLAS_CORETYPE": "Nehalem",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX,-AVX2,-FMA,-FMA4,-AVX512F",
}
DESCRIBE = """
import os, platform, numba, numpy, scipy, mvgof_lite
from mvgof_lite._fast.normal_cdf import _cdf, phi

_cdf._cache = numba.core.caching.NullCache()  # cached code cannot be read
phi(0.0)
avx = "\\tvmul" in _cdf.inspect_asm(_cdf.signatures[0])
print(f"{platform.machine()}{' with AVX' * avx}, Python {platform.python_version()}", end="")
print("".join(f", {each.__name__} {each.__version__}" for each in (numpy, scipy, numba)))
assert "site-packages" in mvgof_lite.__file__, f"{mvgof_lite.__file__} is not the wheel's"
assert not (avx and "NUMBA_CPU_NAME" in os.environ), "Numba still compiles for AVX"
"""


def find_python(version: str) -> str:
    """On the PATH, or among the versions of pyenv or uv, whether they are active or not."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for request in [version, *sorted(pyenv.glob(f"versions/{version}.*/bin/python"))]:
        command = [*UV, "python", "find", "--no-project", str(request)]
        if found := subprocess.run(command, capture_output=True, text=True).stdout.strip():
            return found
    sys.exit(f"Python {version} is missing. Get it with: uv python install {version}")


def native(target: str, folder: Path, wheel: Path) -> Path:
    """An environment with the newest libraries, or for no-avx with the pinned ones."""
    if target == "no-avx" and platform.machine() not in ("x86_64", "AMD64"):
        sys.exit("no-avx needs an x86-64 processor.")
    base = sys.executable if target == "no-avx" else find_python(target)
    python = folder / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    run(*UV, "venv", "--allow-existing", "--seed", "--python", base, folder / "env")
    versions = ["-c", "constraints.txt"] if target == "no-avx" else ["--upgrade"]
    install = ["pip", "install", "--python", python, "--reinstall-package", "mvgof_lite"]
    run(*UV, *install, *versions, f"{wheel}[dev]")
    return python


def emulated(folder: Path, wheel: Path) -> Path:
    """Debian's arm64 Python and the pinned wheels, unpacked in a folder. It needs no root."""
    if not all(map(shutil.which, ["apt-get", "dpkg-deb", "qemu-aarch64-static"])):
        sys.exit("arm needs Debian and its emulator: sudo apt-get install qemu-user-static")
    system, apt = folder / "system", folder / "apt"
    if not system.exists():
        for name in ("lists", "archives"):
            (apt / name / "partial").mkdir(parents=True, exist_ok=True)
        (apt / "status").touch()
        settings = ["APT::Architecture=arm64", "APT::Architectures=arm64", f"Dir::Cache={apt}"]
        settings += [f"Dir::State={apt}", f"Dir::State::status={apt / 'status'}"]
        get = ["apt-get", "--yes", *(f"-o{each}" for each in settings)]
        run(*get, "update")
        run(*get, "install", "--download-only", "--no-install-recommends", "python3", "libstdc++6")
        for package in apt.glob("archives/*.deb"):
            run("dpkg-deb", "--extract", package, apt / "unpacked")
        (apt / "unpacked").rename(system)
    real, python = (system / "usr/bin/python3").resolve(), folder / "env/bin/python"
    python.parent.mkdir(parents=True, exist_ok=True)
    (folder / "env/pyvenv.cfg").write_text(f"home = {real.parent}\n")
    # This script is sys.executable, so that a notebook's kernel is emulated too. The processor
    # has the instructions of Apple's M1, near enough: NEON, and no SVE.
    qemu = f'qemu-aarch64-static -cpu neoverse-n1 -L "{system}" -0 "$0"'
    python.write_text(f'#!/bin/sh\nexec {qemu} "{real}" "$@"\n')
    python.chmod(0o755)
    packages = folder / "env/lib" / real.name / "site-packages"
    install = ["pip", "install", "--python", sys.executable, "--target", packages]
    install += ["--python-platform", "aarch64-manylinux_2_28", "-c", "constraints.txt"]
    install += ["--python-version", real.name.removeprefix("python")]
    run(*UV, *install, "--reinstall-package", "mvgof_lite", wheel, "pytest")
    if real.name == f"python3.{sys.version_info.minor}":  # or the emulator would do this, slowly
        run(sys.executable, "-m", "compileall", "-qq", system / "usr/lib" / real.name)
    return python


def commands(target: str, options: argparse.Namespace) -> dict[str, list[list[str]]]:
    """The arguments of Python, for each part."""
    mvgof, tests = ["-m", "mvgof_lite"], ROOT / "tests"
    # With --confcutdir, pytest leaves the checkout off the import path.
    pytest = ["-m", "pytest", "-q", "-pno:cacheprovider", f"--confcutdir={tests}"]
    pytest += ["-c", str(ROOT / "pyproject.toml")]
    if target == "arm":
        return {
            "tests": [[*pytest, "--noconftest", "-s", str(tests / "every_kernel.py")]],
            "papers": [
                [*mvgof, "reproduce", "justel1994", "-p", "tables", "1"],
                [*mvgof, "compare", "results"],
            ],
        }
    pytest += [f"-n{options.processes}", "--dist=loadfile"]
    every = [*map(str, sorted(tests.glob("test_*.py"))), "--pyargs", "mvgof_lite"]  # doctests too
    chosen = [str(tests / name) for name in options.tests] or every
    copies = [f"copies/{paper}.ipynb" for paper in options.papers] or ["copies"]
    return {
        "tests": [[*pytest, *chosen]],
        "notebooks": [
            [*mvgof, "notebooks", "copies"],
            [*pytest, "--nbval", "--nbval-current-env", *copies],
        ],
        "papers": [[*mvgof, "reproduce", *options.papers], [*mvgof, "compare", "results"]],
    }


def check(target: str, options: argparse.Namespace) -> list[str]:
    """A line for each part that was run."""
    folder = options.folder.absolute() / target
    for name in ("wheel", "work"):
        shutil.rmtree(folder / name, ignore_errors=True)
        (folder / name).mkdir(parents=True)
    run(*UV, "build", "--wheel", "--python", sys.executable, "--out-dir", folder / "wheel")
    wheel = next(folder.glob("wheel/*.whl"))
    python = emulated(folder, wheel) if target == "arm" else native(target, folder, wheel)
    variables = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "NUMBA_"))}
    variables |= NO_AVX if target == "no-avx" else {}
    variables["NUMBA_CACHE_DIR"] = str(folder / "work/compiled")
    variables["PATH"] = os.pathsep.join([str(python.parent), variables["PATH"]])

    def passes(arguments: list[str]) -> bool:
        done = subprocess.run([python, *arguments], cwd=folder / "work", env=variables)
        return done.returncode == 0

    if not passes(["-c", DESCRIBE]):
        return [f"{target}: FAILED to start"]
    lines = []
    for part, steps in commands(target, options).items():
        if part in options.parts:
            before = sum(os.times()[2:4])
            outcome = "passed" if all(map(passes, steps)) else "FAILED"
            seconds = sum(os.times()[2:4]) - before
            lines.append(f"{target}, {part}: {outcome}, in {seconds:.0f} s of processor time")
    return lines


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("targets", nargs="+", metavar="TARGET", help="no-avx, arm, or a Python such as 3.13")
    add("--parts", nargs="*", choices=PARTS, default=PARTS, help="with none, it only sets up")
    add("--tests", nargs="+", default=[], metavar="FILE", help="such as test_definitions.py")
    add("--papers", nargs="+", default=[], metavar="PAPER", help="such as justel1994")
    add("--processes", default="auto", metavar="N", help="for pytest; 0 runs it in one")
    add("--folder", type=Path, default=Path(tempfile.gettempdir(), "mvgof-platforms"))
    options = parser.parse_args()
    report = "\n".join(line for target in options.targets for line in check(target, options))
    print(report)
    sys.exit("FAILED" in report)
