"""Reads parsed JSON, trusting none of it."""

import math
import reprlib
import sys
from collections.abc import Callable
from typing import Any, TypeVar

Item = TypeVar("Item")


class Damage(Exception):
    """Says which field is wrong, and how."""


class Field:
    """A part of the document, which says where it is if it is not what it should be."""

    def __init__(self, value: Any, where: str = "") -> None:
        self.value, self.where = value, where

    def __getitem__(self, key: str) -> "Field":
        where = f"{self.where} / {key}" if self.where else key
        if key not in self.of(dict, "an object"):
            raise Damage(f"{where} is missing")
        return Field(self.value[key], where)

    def of(self, kind: type, wanted: str) -> Any:
        return self._checked(type(self.value) is kind, wanted)

    def text(self) -> str:
        return self.of(str, "text")

    def texts(self) -> tuple[str, ...]:
        return tuple(each.text() for each in self.items())

    def choice(self, choices: tuple[str, ...]) -> str:
        return self._checked(self.value in choices, f"one of {', '.join(choices)}")

    def count(self, least: int = 0) -> int:
        return self._checked(self.of(int, "a whole number") >= least, f"{least} or more")

    def number(self, null: float = math.nan) -> float:
        if self.value is None:
            return null
        finite = type(self.value) in (int, float) and abs(self.value) <= sys.float_info.max
        return float(self._checked(finite, "a finite number"))

    def items(self) -> list["Field"]:
        return [Field(x, f"{self.where} / {n}") for n, x in enumerate(self.of(list, "a list"))]

    def mapping(self, read: Callable[["Field"], Item]) -> dict[str, Item]:
        return {key: read(self[key]) for key in self.of(dict, "an object")}

    def _checked(self, holds: bool, wanted: str) -> Any:
        if not holds:
            raise Damage(f"{self.where} should be {wanted}, not {reprlib.repr(self.value)}")
        return self.value
