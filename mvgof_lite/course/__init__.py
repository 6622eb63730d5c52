"""Marking the assignments. Only this module's own imports work without nbgrader."""

from .marking import hidden_test

__all__ = ["hidden_test"]
