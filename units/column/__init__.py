"""The rigorous distillation and absorption column."""

from units.column.column import Column

__all__ = ["Column"]
