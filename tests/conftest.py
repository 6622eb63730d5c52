import pkgutil
from importlib import import_module

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

import mvgof_lite
from mvgof_lite.reproduction import DATA

matplotlib.use("agg")
# Hypothesis also tries the constants of every loaded module, so each process must load the same.
for module in pkgutil.walk_packages(mvgof_lite.__path__, "mvgof_lite."):
    import_module(module.name)
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(20240607)


@pytest.fixture
def setosa():
    return pd.read_csv(DATA / "iris.csv").iloc[:50, :4]
