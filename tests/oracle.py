"""Checks a solved plant against the `thermo` package, for Ideal, NRTL, PengRobinson and SRK.

Only data come from the model under test: constants, binary parameters and the pure components'
correlations. Mixing rules, roots, fugacities, departures and the phase split are thermo's, and heat
capacities are integrated by quadrature.
"""

from functools import cache

import numpy as np
import sympy
import thermo
from pytest import approx
from scipy.integrate import quad

from flowsheet import Material
from flowsheet.thermo import NRTL, SRK, PengRobinson, R
from flowsheet.thermo.correlations import PowerSeries

T0, P0 = 298.15, 101325.0
EMPTY = 1e-9  # mol/s


def check_streams(plant, result, tolerance=1e-6):
    """Assert that every material stream has the right enthalpy and phases. Returns their number."""
    nodes = [part.node for part in plant._part.walk() if part.source is None]
    streams = [node for node in nodes if isinstance(node, Material)]
    assert streams
    for stream in streams:
        check_stream(stream, result, tolerance)
    return len(streams)


def check_stream(stream, result, tolerance=1e-6):
    referee, flows = referee_of(stream.thermo), result[stream.flow]
    T, P, beta = result[[stream.T, stream.P, stream.vapor_fraction]]
    assert np.isfinite([T, P, beta, *result[stream.z]]).all(), stream.path
    if flows.sum() < EMPTY:
        assert result[stream.H] == approx(0, abs=1e-3), stream.path
        return
    z, x, y = flows / flows.sum(), result[stream.x], result[stream.y]
    assert (1 - beta) * x + beta * y == approx(z, abs=tolerance), stream.path
    h = enthalpy(stream, result)
    assert result[stream.H] / flows.sum() == approx(h, abs=1e4 * tolerance), stream.path
    if stream.phase is None and tolerance < beta < 1 - tolerance:
        referee.check_equilibrium(T, P, x, y, tolerance, stream.path)
    if stream.phase is None:
        assert referee.is_stable(T, P, x, y, beta, 100 * tolerance), f"{stream.path} is unstable"


def check_equilibrium(liquid, vapor, result, tolerance=1e-6):
    """Assert that two streams that are not empty are phases at equilibrium with each other."""
    T, P = result[[liquid.T, liquid.P]]
    assert result[[vapor.T, vapor.P]] == approx([T, P])
    x, y = (result[each.flow] / result[each.total] for each in (liquid, vapor))
    referee_of(liquid.thermo).check_equilibrium(T, P, x, y, tolerance, liquid.path)


def check_balances(inlets, outlets, result, energy_in=0.0, reacts=False):
    """Assert that the energy balance closes on thermo's enthalpies, and that of each component."""
    flows, heats = [], []
    for side in (inlets, outlets):
        flows.append(sum(result[each.flow] for each in side))
        full = [each for each in side if result[each.total] > EMPTY]
        heats.append(sum(result[each.total] * enthalpy(each, result) for each in full))
    assert reacts or flows[1] == approx(flows[0], rel=1e-7, abs=1e-12)
    assert heats[1] - heats[0] == approx(energy_in, abs=0.02 * flows[0].sum())


def enthalpy(stream, result):
    """J/mol, by thermo, at the stream's T, P and phases."""
    return _mean(referee_of(stream.thermo).h, stream, result)


def entropy(stream, result):
    """J/(mol K), likewise."""
    return _mean(referee_of(stream.thermo).s, stream, result)


def _mean(molar, stream, result):
    T, P, beta = result[[stream.T, stream.P, stream.vapor_fraction]]
    phases = ("liquid", 1 - beta, stream.x), ("vapor", beta, stream.y)
    return sum(share * molar(name, T, P, result[x]) for name, share, x in phases if share > 1e-14)


@cache
def referee_of(model):
    """It has h, s and fugacities, each of (phase, T, P, x). A cubic's has thermo's `flasher`."""
    return (_Cubic if isinstance(model, PengRobinson | SRK) else _Raoult)(model)


class _Referee:
    def __init__(self, model):
        self.model = model
        self.condenses = np.array([name not in model.noncondensable for name in model.components])

    def h(self, phase, T, P, x):
        ideal = [c.Hf + _integral(c.cp, T, 0) for c in self.model.data]
        return x @ ideal + self.departures(phase, T, P, x)[0]

    def s(self, phase, T, P, x):
        ideal = x @ [_integral(c.cp, T, -1) for c in self.model.data]
        mixing = x @ np.log(np.maximum(x, 1e-300)) + np.log(P / P0)
        return ideal - R * mixing + self.departures(phase, T, P, x)[1]

    def check_equilibrium(self, T, P, x, y, tolerance, where):
        liquid, vapor = self.fugacities("liquid", T, P, x), self.fugacities("vapor", T, P, y)
        both = self.condenses
        assert liquid[both] == approx(vapor[both], rel=10 * tolerance, abs=1e-12 * P), where
        assert x[~both] == approx(0, abs=1e-9), where


class _Cubic(_Referee):
    def __init__(self, model):
        super().__init__(model)
        constants = {f"{n}s": [getattr(c, n) for c in model.data] for n in ("Tc", "Pc", "omega")}
        unused = [thermo.HeatCapacityGas(poly_fit=(1, 5000, [0, 30.0])) for _ in model.data]
        masses, numbers = ([c.get(n) for c in model.data] for n in ("MW", "CAS"))
        package = thermo.ChemicalConstantsPackage(MWs=masses, CASs=numbers, **constants)
        correlations = thermo.PropertyCorrelationsPackage(
            package, HeatCapacityGases=unused, skip_missing=True
        )
        kind = thermo.PRMIX if isinstance(model, PengRobinson) else thermo.SRKMIX
        eos = kind, {**constants, "kijs": model.kij.tolist()}, unused
        self.phases = {"vapor": thermo.CEOSGas(*eos), "liquid": thermo.CEOSLiquid(*eos)}
        self.flasher = thermo.FlashVL(
            package, correlations, gas=self.phases["vapor"], liquid=self.phases["liquid"]
        )

    def fugacities(self, phase, T, P, x):
        return x * P * np.exp(self._at(phase, T, P, x).lnphis())

    def departures(self, phase, T, P, x):
        found = self._at(phase, T, P, x)
        return found.H_dep(), found.S_dep()

    def is_stable(self, T, P, x, y, beta, tolerance):
        """Whether thermo's flash finds no state of less Gibbs energy."""
        z = (1 - beta) * x + beta * y
        rivals = [[("liquid", 1, z)], [("vapor", 1, z)]]
        if np.count_nonzero(z > 1e-12) > 1:
            found = self.flasher.flash(T=T, P=P, zs=(z / z.sum()).clip(1e-30).tolist())
            names = ["vapor" if each.is_gas else "liquid" for each in found.phases]
            compositions = [np.array(each.zs) for each in found.phases]
            rivals.append(list(zip(names, found.betas, compositions, strict=True)))
        own = self._gibbs(T, P, [("liquid", 1 - beta, x), ("vapor", beta, y)])
        return all(own <= self._gibbs(T, P, rival) + 1e-3 * tolerance for rival in rivals)

    def _gibbs(self, T, P, phases):
        return sum(
            share * (x @ np.log(self.fugacities(name, T, P, x).clip(1e-300) / P))
            for name, share, x in phases
        )

    def _at(self, phase, T, P, x):
        return self.phases[phase].to(T=float(T), P=float(P), zs=x.tolist())


class _Raoult(_Referee):
    def fugacities(self, phase, T, P, x):
        return x * P if phase == "vapor" else x * self._volatilities(T, x)

    def departures(self, phase, T, P, x):
        if phase == "vapor":
            return 0.0, 0.0
        h = self._activity(T, x).HE()
        for c, fraction, condenses in zip(self.model.data, x, self.condenses, strict=True):
            if condenses and fraction:
                h += fraction * self._condensation(c, T, P)
        both = self.condenses
        return h, h / T - R * x[both] @ np.log(self._volatilities(T, x)[both] / P)

    def is_stable(self, T, P, x, y, beta, tolerance):
        """Whether no bubble would form in a liquid, and no drop in a vapour."""
        if beta < 0.5:
            return self.fugacities("liquid", T, P, x)[self.condenses].sum() <= P * (1 + tolerance)
        drop = y * self.condenses
        for _ in range(200 if drop.any() else 0):
            drop = self.condenses * y * P / self._volatilities(T, drop / drop.sum())
        return drop.sum() <= 1 + tolerance

    def _volatilities(self, T, x):
        pairs = zip(self.model.data, self.condenses, strict=True)
        psat = [_value(c.psat, T) if condenses else 1.0 for c, condenses in pairs]
        return np.multiply(psat, self._activity(T, x).gammas())

    def _activity(self, T, x):
        model = self.model
        if not isinstance(model, NRTL):
            return thermo.IdealSolution(T=T, xs=x.tolist())
        a, b, alpha = model.a.tolist(), model.b.tolist(), model.alpha.tolist()
        return thermo.NRTL(T=T, xs=x.tolist(), tau_as=a, tau_bs=b, alpha_cs=alpha)

    def _condensation(self, c, T, P):
        h = -self._latent(c, T)
        if c.get("liquid_cp"):
            h = _integral(c.liquid_cp, T, 0) - _integral(c.cp, T, 0) - self._latent(c, T0)
        return h + (P - P0) / _value(c.liquid_density, T) if self.model.pressure_enthalpy else h

    def _latent(self, c, T):
        if self.model.latent_heat == "hvap" and c.get("hvap"):
            return _value(c.hvap, T)
        return R * T**2 * np.log(_value(c.psat, T + 1e-3) / _value(c.psat, T - 1e-3)) / 2e-3


@cache
def _function(correlation):
    return sympy.lambdify(sympy.Symbol("T", real=True), correlation.expression, "math")


def _value(correlation, T):
    """Beyond its range, its logarithm is continued as a straight line in 1/T."""
    f, end = _function(correlation), min(max(T, correlation.Tmin), correlation.Tmax)
    if end == T:
        return f(T)
    inside = end * (1 + np.sign(end - T) * 1e-7)
    return f(end) * (f(end) / f(inside)) ** ((1 / T - 1 / end) / (1 / end - 1 / inside))


def _integral(capacity, T, power):
    def cp(t):
        if not isinstance(capacity, PowerSeries):
            return _value(capacity.correlation, t)
        hot = capacity.hot and t > capacity.hot[0]
        return sum(c * t**k for k, c in (capacity.hot[1] if hot else capacity.series).items())

    return quad(lambda t: cp(t) * t**power, T0, T, limit=200)[0]
