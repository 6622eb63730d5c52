import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

from mvgof_lite.reproduction import DATA

matplotlib.use("agg")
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
