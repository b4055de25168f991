"""Pure-component properties as functions of temperature."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
import sympy

from flowsheet.errors import ModelError
from flowsheet.thermo.constants import REFERENCE_T
from flowsheet.thermo.symbolic import Expr, Ramp, Sealed, as_written, dot

Series = Mapping[float, float]
"""Σ coefficient · T^power, by power."""

_T = sympy.Symbol("T", real=True)
_QUADRATURE_NODES = 12


class Correlation:
    """A positive property as a function of a sympy T in kelvin, valid from `Tmin` to `Tmax`.

    Beyond that range its logarithm continues along the tangent in 1/T, as the Clausius–Clapeyron
    equation has it, so that a solver which strays there meets no pole and no NaN.
    """

    def __init__(
        self, function: Callable[[Expr], Expr], Tmin: float = 0.0, Tmax: float = math.inf
    ) -> None:
        if not 0 <= Tmin < Tmax:
            raise ModelError(f"a correlation needs 0 <= Tmin < Tmax, not {Tmin} and {Tmax}.")
        self.Tmin, self.Tmax = Tmin, Tmax
        # The expression is kept in place of the function, because a lambda cannot be pickled.
        with sympy.evaluate(True):
            self.expression = _traced(function)

    def __call__(self, T: Expr) -> Expr:
        with as_written():
            return Sealed(sympy.exp(self.ln(T)) if self._ends else _at(self.expression, T))

    def ln(self, T: Expr) -> Expr:
        with as_written():
            inside = self._clipped(T)
            tangents = [
                -side * slope * Ramp(side * (1 / end - 1 / T)) for side, end, slope in self._ends
            ]
            return sympy.Add(_at(self._ln, inside), *tangents)

    def ln_slope(self, T: Expr) -> Expr:
        """d ln f / d(1/T)."""
        with as_written():
            return _at(self._ln_slope, self._clipped(T))

    def _clipped(self, T: Expr) -> Expr:
        return sympy.Add(T, *[-side * Ramp(side * (T - end)) for side, end, _ in self._ends])

    @cached_property
    def _ln(self) -> Expr:
        if isinstance(self.expression, sympy.exp):
            return self.expression.args[0]
        return sympy.log(self.expression, evaluate=False)

    @cached_property
    def _ln_slope(self) -> Expr:
        with sympy.evaluate(True):
            return -(_T**2) * self._ln.diff(_T)

    @cached_property
    def _ends(self) -> list[tuple[int, float, float]]:
        """For each finite end of the range: its side (−1 or 1), its T, and d ln f / d(1/T)."""
        ends = [(-1, self.Tmin), (1, self.Tmax)]
        return [(side, T, self._end_slope(side, T)) for side, T in ends if 0 < T < math.inf]

    def _end_slope(self, side: int, end: float) -> float:
        inside = end * (1 - side * 1e-7)
        with sympy.evaluate(True):
            rise = _at(self._ln, sympy.Float(end)) - _at(self._ln, sympy.Float(inside))
        if not (rise.is_real and rise.is_finite):
            raise ModelError(
                f"the correlation {self.expression} is not positive at {end:g} K, the end of its "
                "range. Narrow the range."
            )
        return float(rise) / (1 / end - 1 / inside)


class HeatCapacity:
    """A heat capacity in J/(mol K), known by its integrals from the reference temperature."""

    Tmin: float
    Tmax: float

    def integral(self, T: Expr, power: int = 0) -> Expr:
        """∫ Cp T^power dT: the enthalpy for a power of 0, and the entropy for −1."""
        raise NotImplementedError

    @staticmethod
    def of(correlation: Correlation) -> "HeatCapacity":
        """Integrated in closed form if it is a sum of powers of T, and else by quadrature."""
        series: dict[float, float] = {}
        for term in sympy.Add.make_args(correlation.expression.expand()):
            coefficient, power = term.as_coeff_exponent(_T)
            if not (coefficient.is_number and power.is_number):
                return _Quadrature(correlation)
            series[float(power)] = series.get(float(power), 0.0) + float(coefficient)
        return PowerSeries(series, correlation.Tmin, correlation.Tmax)


class PowerSeries(HeatCapacity):
    """One series, or two: `hot` is a temperature and the series that takes over above it."""

    def __init__(
        self, series: Series, Tmin: float, Tmax: float, hot: tuple[float, Series] | None = None
    ) -> None:
        self.series, self.Tmin, self.Tmax, self.hot = series, Tmin, Tmax, hot

    def integral(self, T: Expr, power: int = 0) -> Expr:
        with as_written():
            if self.hot is None:
                return _integrated(self.series, power, REFERENCE_T, T)
            switch, hot = self.hot
            excess = Ramp(T - switch)
            below = _integrated(self.series, power, REFERENCE_T, T - excess)
            return below + _integrated(hot, power, switch, switch + excess)


class _Quadrature(HeatCapacity):
    """Gauss–Legendre quadrature in ln T, over which heat capacities vary gently."""

    def __init__(self, correlation: Correlation) -> None:
        self.correlation, self.Tmin, self.Tmax = correlation, correlation.Tmin, correlation.Tmax

    def integral(self, T: Expr, power: int = 0) -> Expr:
        nodes, weights = np.polynomial.legendre.leggauss(_QUADRATURE_NODES)
        with as_written():
            span = sympy.log(T / REFERENCE_T)
            points = [REFERENCE_T * sympy.exp((1 + node) / 2 * span) for node in nodes.tolist()]
            values = [self.correlation(point) * point ** (power + 1) for point in points]
            return span * dot((weights / 2).tolist(), values)


def _integrated(series: Series, power: int, start: float, T: Expr) -> Expr:
    terms, constant = [], 0.0
    for own_power, coefficient in series.items():
        if n := own_power + power + 1:
            terms.append(coefficient / n * sympy.Pow(T, n))
            constant -= coefficient / n * start**n
        else:
            terms.append(coefficient * sympy.log(T))
            constant -= coefficient * math.log(start)
    return sympy.Add(constant, *terms)


def _at(expression: Expr, T: Expr) -> Expr:
    return expression.xreplace({_T: sympy.sympify(T)})


def _traced(function: Callable[[Expr], Expr]) -> Expr:
    try:
        expression = sympy.sympify(function(_T), strict=True)
    except (TypeError, sympy.SympifyError) as error:
        raise ModelError(
            f"a correlation takes one sympy symbol, T, and returns an expression ({error}). "
            "Use sympy's exp, log, Max and Piecewise in place of math's, max and if."
        ) from None
    if strangers := expression.free_symbols - {_T}:
        raise ModelError(f"a correlation may depend on T alone, not on {strangers.pop()}.")
    return expression
