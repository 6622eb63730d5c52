"""The package as a stranger gets it."""

import json
import os
import shutil
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import yaml
from helpers import ROOT, run
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from mvgof_lite import __version__

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def test_the_conda_environment_lists_the_same_dependencies():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    listed = {*conda, *pip["pip"]} - {"pip", "-e ."}
    everywhere = [text for text in PROJECT["dependencies"] if not Requirement(text).marker]
    assert listed == {*everywhere, f"python{PROJECT['requires-python']}"}


@pytest.mark.parametrize("python", ["3.11.2", "3.11.7", "3.13.0", "3.15.0"])
@pytest.mark.parametrize("system", ["linux x86_64", "win32 AMD64", "darwin arm64", "darwin x86_64"])
def test_every_dependency_has_one_pin_within_its_range(python, system):
    machine = dict(zip(["sys_platform", "platform_machine"], system.split()))
    machine |= {"python_full_version": python, "python_version": python[:4]}

    def applying(lines):
        parsed = (Requirement(line) for line in lines if line and not line.startswith("#"))
        return [each for each in parsed if not each.marker or each.marker.evaluate(machine)]

    pinned = applying((ROOT / "constraints.txt").read_text().splitlines())
    pins = {canonicalize_name(each.name): str(each.specifier).lstrip("=") for each in pinned}
    assert len(pins) == len(pinned)
    extras = [text for group in PROJECT["optional-dependencies"].values() for text in group]
    for requirement in applying(PROJECT["dependencies"] + extras):
        if requirement.name != PROJECT["name"]:
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def succeed(*command, **options):
    done = run(*command, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="uses the POSIX layout of an environment")
def test_the_wheel_runs_in_a_new_environment_with_nowhere_to_cache(tmp_path):
    place = tmp_path / "données et modèles"
    tools, work = place / "env" / "bin", place / "work"
    work.mkdir(parents=True)
    succeed(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", tmp_path, ROOT)
    succeed(sys.executable, "-m", "venv", tools.parent)
    wheel = f"{next(tmp_path.glob('*.whl'))}[classroom]"
    succeed(tools / "pip", "install", "--no-compile", "-c", ROOT / "constraints.txt", wheel)

    # Permissions do not bind root, so a file stands wherever a folder would have to be made.
    package = next(tools.parent.glob("lib/*/site-packages/mvgof_lite"))
    for module in [*package.rglob("__init__.py")]:
        (module.parent / "__pycache__").touch()
    (place / "home").touch()
    environment = {
        k: v
        for k, v in os.environ.items()
        if not k.startswith(("XDG_", "NUMBA_", "JUPYTER", "MPL", "PYTHONPATH"))
    }
    options = {"cwd": work, "env": environment | {"HOME": str(place / "home")}}

    where = succeed(
        tools / "python", "-c", "import mvgof_lite; print(mvgof_lite.__file__)", **options
    )
    assert Path(where.strip()).parent == package
    shutil.copy(ROOT / "data/iris.csv", work)
    assert json.loads(succeed(tools / "mvgof", "test", "iris.csv", "--json", **options))["n"] == 150
    succeed(tools / "mvgof", "reproduce", "kesemen2021", "-p", "tables", "17", **options)
    assert list(pd.read_csv(work / "results/kesemen2021/cells.csv")["verdict"]) == ["agrees"] * 15
    succeed(tools / "mvgof", "notebooks", "copies", **options)
    succeed(tools / "mvgof", "assignments", "course", **options)
    assert len(list(work.glob("copies/*.ipynb"))) == len(list(ROOT.glob("notebooks/*.ipynb")))
    assert len(list(work.glob("course/release/*/*.ipynb"))) == 5
    assert not list(package.rglob("*.nbi"))
    shutil.rmtree(tools.parent)


def test_the_citation_has_the_packages_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == __version__
