"""Check that the package installs where the manual says it does. Needs the network.

`wheels` resolves the pinned set for every platform and Python, with source builds forbidden.
`lowest` installs the lowest versions that pyproject.toml allows, and runs each command on them.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
UV = [sys.executable, "-m", "uv"]
PYTHONS = ["3.11.0", "3.11.5", "3.12", "3.13", "3.14", "3.15"]
PLATFORMS = {
    "x86_64-manylinux_2_28": PYTHONS,
    "aarch64-manylinux_2_28": PYTHONS,
    "x86_64-pc-windows-msvc": PYTHONS,
    "aarch64-apple-darwin": PYTHONS,
    "x86_64-apple-darwin": PYTHONS[:4],  # Numba has no wheels for later ones
}
EXTRAS = ["dask", "classroom", "formats"]
# Run in the environment of the lowest versions.
FORMATS = """
import pandas as pd, pyreadstat
from mvgof_lite.datafile import read_table
from mvgof_lite.reproduction import DATA

iris = pd.read_csv(DATA / "iris.csv")
iris.to_csv("iris.csv.gz"), iris.to_excel("iris.xlsx"), iris.to_parquet("iris.parquet")
iris.to_stata("iris.dta"), pyreadstat.write_sav(iris, "iris.sav")
for suffix in ("csv.gz", "xlsx", "parquet", "dta", "sav"):
    assert (read_table(f"iris.{suffix}").numbers.to_numpy() == iris.iloc[:, :4]).all(axis=None)
"""
DASK = """
import distributed, mvgof_lite as gof

data = gof.Normal([0, 0], [[1, 0], [0, 1]]).sample(30, 0)
with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
    tests = [gof.goodness_of_fit(gof.Normal(), data, statistic="bhep", rng=0, workers=workers)
             for workers in (1, client)]
assert tests[0].pvalue == tests[1].pvalue
"""
COMMANDS = [
    "test iris.xlsx --by species --plot iris.png",
    "reproduce justel1994 --preset quick",
    "notebooks copies",
    "assignments course",
]


def run(*command: object, folder: Path = ROOT) -> str:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=environment, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"Failed: {' '.join(map(str, command))}\n{done.stdout}{done.stderr}")
    return done.stdout


def names(requirements: str) -> set[str]:
    lines = (line for line in requirements.splitlines() if line and not line.startswith("#"))
    return {canonicalize_name(Requirement(line).name) for line in lines}


def wheels() -> None:
    pinned = names((ROOT / "constraints.txt").read_text(encoding="utf-8"))
    resolve = ["pip", "compile", "pyproject.toml", "--all-extras", "-c", "constraints.txt"]
    resolve += ["--only-binary", ":all:", "--no-annotate", "--python", sys.executable]
    for platform, pythons in PLATFORMS.items():
        for python in pythons:
            target = ["--python-platform", platform, "--python-version", python]
            needed = names(run(*UV, *resolve, *target))
            if not needed or not needed <= pinned:
                sys.exit(f"Not pinned, for {platform} and {python}: {sorted(needed - pinned)}")
        print(f"{platform}: wheels for Python {', '.join(pythons)}", flush=True)


def lowest() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        python = folder / "env" / ("Scripts" if os.name == "nt" else "bin") / "python"
        run(*UV, "venv", "--python", sys.executable, folder / "env")
        install = ["pip", "install", "--python", python, "--resolution", "lowest-direct"]
        run(*UV, *install, "-r", "pyproject.toml", *(f"--extra={each}" for each in EXTRAS))
        run(*UV, "pip", "install", "--python", python, "--no-deps", "--reinstall", ROOT)
        run(python, "-c", FORMATS, folder=folder)
        run(python, "-c", DASK, folder=folder)
        for command in COMMANDS:
            run(python, "-m", "mvgof_lite", *command.split(), folder=folder)
            print(f"lowest versions: mvgof {command}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", nargs="?", choices=["wheels", "lowest"], help="(default: both)")
    chosen = parser.parse_args().check
    for check in (wheels, lowest):
        if chosen in (None, check.__name__):
            check()
