"""Where the notebooks of an earlier release import `default_battery` from."""

from .statistics import default_battery

__all__ = ["default_battery"]
