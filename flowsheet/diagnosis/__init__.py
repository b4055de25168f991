"""Says what is wrong with a model or a solve, in the user's own names."""

from flowsheet.diagnosis.check import Check, check_model

__all__ = ["Check", "check_model"]
