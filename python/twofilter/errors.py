"""What the library raises. Each is a ValueError."""
from __future__ import annotations


class Error(ValueError):
    """`field` names what is at fault, and `step` the step or the measurement, if it is one."""

    def __init__(self, message: str, field: str = "", step: int | None = None) -> None:
        super().__init__(message)
        self.field = field
        self.step = step


class ModelError(Error):
    """A model or an option is malformed, or a function of the model gave a bad result."""


class DataError(Error):
    """Measurements, their facts or a saved stream are malformed, or contradict each other."""


class MethodError(Error):
    """The input is valid, but no answer can be had within the tolerance."""
