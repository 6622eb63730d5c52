"""From a sample to its p-value. `testing` takes the steps in order, and each has a module."""

from .results import BatteryResult, GoodnessOfFitResult
from .testing import goodness_of_fit
