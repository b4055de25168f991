"""Joins streams."""

from collections.abc import Iterable
from typing import Any

import sympy

from flowsheet import Eq, Inlet, ModelError, Outlet, Unit, Var, exp

_TIE = 1e-7  # pressures closer than this share of themselves count as equal
_OUT_OF_REACH = 1e15  # Pa


class Mixer(Unit):
    """Adiabatic mixing of `inlets[i]` into an `outlet` at the lowest inlet pressure."""

    outlet = Outlet()
    _rounding = Var(fixed=0.0)

    def __init__(self, inlets: int = 2, **specifications: Any) -> None:
        if not hasattr(inlets, "__index__") or inlets < 1:
            raise ModelError(f"Mixer(inlets={inlets!r}): give the number of inlets, at least 1.")
        super().__init__(**specifications)
        self.inlets = [Inlet() for _ in range(inlets)]
        # In a loop with no pressure drop, any pressure below the feed's would be the lowest. So the
        # plant sets this to 1 for a recycle, whose pressure then counts only once it proves lower.
        self._returning = Var(fixed=0.0, per=inlets)

    def equations(self) -> Iterable[tuple[str, Any]]:
        yield "mass", Eq(self.outlet.flow, sum(inlet.flow for inlet in self.inlets))
        if self.thermo:
            yield "energy", Eq(self.outlet.H, sum(inlet.H for inlet in self.inlets))
            yield "pressure", Eq(self.outlet.P, self._lowest_pressure())

    def guess(self) -> Iterable[tuple[Any, Any]]:
        flow = sum(inlet.flow.value for inlet in self.inlets)
        if not self.thermo:
            return self.outlet.estimate(flow)
        largest = max(self.inlets, key=lambda inlet: inlet.flow.value.sum())
        pressures = [each.P.value for each in self.inlets] + _OUT_OF_REACH * self._returning.value
        P, H = pressures.min(), sum(each.H.value for each in self.inlets)
        return self.outlet.estimate(flow, P=P, H=H, like=largest)

    def verify(self) -> Iterable[tuple[Any, Any]]:
        for inlet, returning in zip(self.inlets, self._returning, strict=True):
            if self.thermo and returning.value and inlet.P.value < (1 - _TIE) * self.outlet.P.value:
                returning.fix(0.0)
                yield from self.guess()

    def _lowest_pressure(self) -> Any:
        """A mean weighted steeply to the lowest, so that equal pressures all have a derivative."""
        pairs = zip(self.inlets, self._returning, strict=True)
        pressures = [inlet.P + _OUT_OF_REACH * returning for inlet, returning in pairs]
        lowest = sympy.Min(*pressures, evaluate=False)
        with sympy.evaluate(False):  # sympy is slow to find that there is nothing to simplify
            weights = [exp((1 - P / lowest) / (_TIE + self._rounding)) for P in pressures]
            excess = sum(w * (P - lowest) for w, P in zip(weights, pressures, strict=True))
            return lowest + excess / sum(weights)
