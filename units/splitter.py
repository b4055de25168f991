"""Divides a stream without changing it."""

from collections.abc import Iterable, Sequence
from typing import Any

from flowsheet import Eq, Inlet, ModelError, Outlet, Portion, Unit, Var, convert


class Splitter(Unit):
    """Sends `fractions[i]` of the `inlet` to `outlets[i]`. The fractions sum to 1.

    `Splitter(fractions=[0.2, None])` fixes the first and leaves the second to be found. If all are
    given, the last is checked and left to be found. `Splitter(outlets=3)` fixes none.
    """

    inlet = Inlet()

    def __init__(
        self, fractions: Sequence[Any] | None = None, outlets: int | None = None, **others: Any
    ) -> None:
        super().__init__(**others)
        given = _checked(fractions, outlets)
        fixed = [each for each in given if each is not None]
        rest = max(1 - sum(fixed), 0.0) / (len(given) - len(fixed))
        self.outlets = [Outlet(Portion) for _ in given]
        self.fractions = Var(start=rest, lower=0.0, upper=1.0, per=len(given))
        for fraction, value in zip(self.fractions, given, strict=True):
            if value is not None:
                fraction.fix(value)

    def equations(self) -> Iterable[tuple[str, Any]]:
        yield "fractions sum to 1", Eq(self.fractions.sum(), 1)
        for i, (outlet, fraction) in enumerate(zip(self.outlets, self.fractions, strict=True)):
            yield f"mass[{i}]", Eq(outlet.flow, fraction * self.inlet.flow)
            if self.thermo:
                # Enthalpy and not temperature, which does not tell how far a pure fluid has boiled.
                yield f"energy[{i}]", Eq(outlet.h, self.inlet.h)
                yield f"pressure[{i}]", Eq(outlet.P, self.inlet.P)
                yield f"composition[{i}]", Eq(outlet.z, self.inlet.z)

    def guess(self) -> Iterable[tuple[Any, Any]]:
        loose = [each for each in self.fractions if not each.fixed]
        for fraction in reversed(loose):  # a decision among them keeps its value
            yield fraction, fraction.value + 1 - self.fractions.value.sum()
        for outlet, fraction in zip(self.outlets, self.fractions.value, strict=True):
            yield from outlet.estimate(fraction * self.inlet.flow.value, like=self.inlet)


def _checked(fractions: Any, outlets: Any) -> list[float | None]:
    """The fraction to fix for each outlet, with at least one None."""
    if outlets is not None and (not hasattr(outlets, "__index__") or outlets < 1):
        raise ModelError(f"Splitter(outlets={outlets!r}): give the number of outlets, at least 1.")
    if fractions is None:
        return [None] * (outlets or 2)
    listed = isinstance(fractions, Iterable) and not isinstance(fractions, str | dict)
    given = [None if f is None else convert(f, "") for f in fractions] if listed else []
    if not given or outlets not in (None, len(given)):
        raise ModelError(
            f"Splitter(fractions={fractions!r}): list one for each outlet, as in [0.2, None]."
        )
    known = [each for each in given if each is not None]
    short = 1 - sum(known)
    if min(known, default=0) < 0 or short < -1e-9 or (None not in given and short > 1e-9):
        raise ModelError(
            f"Splitter(fractions={fractions!r}): the fractions lie from 0 to 1 and sum to 1, and "
            f"these sum to {sum(known):g}. Correct them, or write None for one to be found."
        )
    return given if None in given else [*given[:-1], None]
