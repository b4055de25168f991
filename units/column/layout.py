"""A column's structure, checked once for sense."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from typing import Any

from flowsheet import ModelError

_OF_ENDS = {
    "condenser": ("reflux_ratio", "reflux_rate", "condenser_duty"),
    "reboiler": ("boilup_ratio", "boilup_rate", "reboiler_duty"),
}


@dataclass(frozen=True)
class Layout:
    """Stages count from 1 at the top, the condenser and the reboiler included."""

    stages: int
    feeds: tuple[int, ...]
    condenser: str | None
    reboiler: bool

    def __post_init__(self) -> None:
        if self.condenser not in ("total", "partial", None):
            raise ModelError(
                f"Column: condenser is 'total', 'partial' or None, not {self.condenser!r}."
            )
        if not isinstance(self.reboiler, bool):
            raise ModelError(f"Column: reboiler is True or False, not {self.reboiler!r}.")
        fewest = 2 if self.condenser else 1
        if not _is_count(self.stages) or self.stages < fewest:
            raise ModelError(
                f"Column: stages is a whole number from {fewest} up, which counts the condenser "
                f"and the reboiler, not {self.stages!r}."
            )
        self._check("feeds", self.feeds, self.numbers)
        if not self.feeds:
            raise ModelError("Column: feeds is empty. List the stage of each feed.")
        if not self.condenser and 1 not in self.feeds:
            raise ModelError(
                "Column: with no condenser, the stages above the top feed would be dry. "
                "Feed a liquid to stage 1."
            )
        if not self.reboiler and self.stages not in self.feeds:
            raise ModelError(
                "Column: with no reboiler, no vapour would reach the stages under the lowest feed. "
                f"Feed a vapour to stage {self.stages}."
            )

    @property
    def numbers(self) -> range:
        return range(1, self.stages + 1)

    @property
    def trays(self) -> range:
        return range(1 + bool(self.condenser), self.stages + 1 - self.reboiler)

    @property
    def liquid_sources(self) -> range:
        """The stages whose liquid is not a product already."""
        return range(1 + (self.condenser == "total"), self.stages)

    def by_stage(self, name: str, given: Any, allowed: range) -> dict[int, Any]:
        """An argument that maps stages to values."""
        if not isinstance(given, Mapping | None):
            raise ModelError(f"Column: {name} maps stages to values, as in {name}={{5: ...}}.")
        self._check(name, given or {}, allowed)
        return dict(sorted((given or {}).items()))

    def check_keywords(self, given: Mapping[str, Any], profile: Mapping[int, Any]) -> None:
        """Refuse specifications of parts that it lacks, and pressures that are half given."""
        for end, names in _OF_ENDS.items():
            for name in names:
                if name in given and not getattr(self, end):
                    raise ModelError(f"Column: with no {end} it has no {name}. Leave that out.")
        if profile and not {1, self.stages} <= profile.keys():
            raise ModelError(f"Column: a profile of P must give stage 1 and stage {self.stages}.")
        if given.get("pressure_drop") and (profile or self.stages == 1):
            raise ModelError("Column: P gives every stage's pressure. Leave out pressure_drop.")

    def _check(self, name: str, stages: Iterable[Any], allowed: range) -> None:
        for stage in stages:
            if not _is_count(stage) or stage not in allowed:
                span = f"{allowed[0]} to {allowed[-1]}" if allowed else "none of this column's"
                raise ModelError(
                    f"Column: {name} cannot name stage {stage!r}. Its stages are {span}, "
                    "counted from 1 at the top."
                )


def listed(feeds: Any) -> tuple[Any, ...]:
    several = isinstance(feeds, Iterable) and not isinstance(feeds, str | Mapping)
    return tuple(feeds) if several else (feeds,)


def usual_feeds(stages: Any, condenser: str | None, reboiler: bool) -> tuple[int, ...]:
    """One at each end that makes no reflux or boil-up of its own, or else one in the middle."""
    if not _is_count(stages):
        return ()
    ends = (1,) * (not condenser) + (stages,) * (not reboiler)
    return ends or (stages // 2 + 1,)


def interpolated(knots: Mapping[int, Any]) -> dict[int, Any]:
    """A value for every stage, on straight lines between those given in order."""
    values = dict(knots)
    for first, last in pairwise(knots):
        for number in range(first + 1, last):
            share = (number - first) / (last - first)
            values[number] = (1 - share) * knots[first] + share * knots[last]
    return dict(sorted(values.items()))


def _is_count(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
