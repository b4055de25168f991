"""Confirms each unit of a solved plant from its streams, with the properties of `thermo`."""

import math
import traceback
from functools import singledispatch
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from pytest import approx
from scipy.integrate import solve_ivp

import units
from tests.oracle import EMPTY, check_balances, check_streams, enthalpy, entropy
from tests.units.column.checks import check_column
from tests.units.potentials import potentials


def confirm(recipe, plant, result):
    """Asserts that the result is a steady state of the recipe's plant."""
    check_streams(plant, result)
    order = list(recipe.units)
    for source, destination in recipe.connections:
        giver, taker = (order.index(port.split(".")[0]) for port in (source, destination))
        if giver > taker and isinstance(mixer := plant[order[taker]], units.Mixer):
            fresh = result[mixer.inlets[0].P]
            assert result[mixer.outlet.P] == approx(fresh), f"{mixer.path}: its loop lost pressure"
    for name, (_, keywords) in recipe.units.items():
        try:
            check(plant[name], result, keywords)
        except AssertionError as error:
            check_failed = traceback.extract_tb(error.__traceback__)[-1].line
            raise AssertionError(f"{name}: {check_failed} {error}") from error


@singledispatch
def check(unit, result, keywords):
    assert isinstance(unit, units.Feed)


@check.register
def _mixer(unit: units.Mixer, result, keywords):
    _balanced(unit.inlets, [unit.outlet], result)
    assert result[unit.outlet.P] == approx(min(result[each.P] for each in unit.inlets))


@check.register
def _splitter(unit: units.Splitter, result, keywords):
    _balanced([unit.inlet], unit.outlets, result)
    for outlet, share in zip(unit.outlets, result[unit.fractions], strict=True):
        _same_flows(result[outlet.flow], share * result[unit.inlet.flow])
        assert result[outlet.P] == approx(result[unit.inlet.P])


@check.register
def _separator(unit: units.ComponentSeparator, result, keywords):
    _balanced([unit.inlet], unit.outlets, result, result[unit.duty])
    _same_flows(result[unit.outlets[0].flow], result[unit.fractions] * result[unit.inlet.flow])


@check.register
def _heater(unit: units.Heater, result, keywords):
    _balanced([unit.inlet], [unit.outlet], result, result[unit.duty])
    assert result[unit.inlet.P - unit.pressure_drop] == approx(result[unit.outlet.P])


@check.register
def _flash(unit: units.Flash, result, keywords):
    _balanced([unit.inlet], [unit.vapor, unit.liquid], result, result[unit.duty])
    beta, total = result[unit.vapor_fraction], result[unit.inlet.total]
    _same_flows(result[unit.vapor.flow], total * beta * result[unit.state.y], total)
    assert result[[unit.state.T, unit.state.P]] == approx(result[[unit.liquid.T, unit.liquid.P]])


@check.register
def _valve(unit: units.Valve, result, keywords):
    _balanced([unit.inlet], [unit.outlet], result)


@check.register
def _pump(unit: units.Pump, result, keywords):
    _balanced([unit.inlet], [unit.outlet], result, result[unit.power])
    if (total := result[unit.inlet.total]) > EMPTY:
        volume = result[unit.power * unit.efficiency / (unit.pressure_rise + 1e-9)] / total
        assert result[unit.pressure_rise] < 1 or 1.5e-5 < volume < 3e-4  # m³/mol, of a liquid


@check.register
def _machine(unit: units.Compressor | units.Turbine, result, keywords):
    sign = 1 if isinstance(unit, units.Compressor) else -1
    inlet, ideal, power = unit.inlet, unit.isentropic, sign * result[unit.power]
    _balanced([inlet], [unit.outlet], result, power)
    if (total := result[inlet.total]) > EMPTY:
        assert entropy(ideal, result) == approx(entropy(inlet, result), abs=1e-3)
        work = (enthalpy(ideal, result) - enthalpy(inlet, result)) / result[unit.efficiency] ** sign
        assert power / total == approx(work, abs=0.1)


@check.register
def _exchanger(unit: units.HeatExchanger, result, keywords):
    duty = result[unit.duty]
    _balanced([unit.hot_inlet], [unit.hot_outlet], result, -duty)
    _balanced([unit.cold_inlet], [unit.cold_outlet], result, duty)
    hot = result[[each.T for each in (unit.hot_inlet, *unit.hot, unit.hot_outlet)]]
    cold = result[[each.T for each in (unit.cold_inlet, *unit.cold, unit.cold_outlet)]]
    gaps = hot - (cold if unit.cocurrent else cold[::-1])
    assert duty >= 0 and result[unit.approach] == approx(gaps.min(), abs=1e-6) and min(gaps) > -1e-6
    if gaps.min() > 1e-3:
        inverses = [
            math.log(a / b) / (a - b) if abs(a - b) > 1e-6 else 1 / a for a, b in pairwise(gaps)
        ]
        assert result[unit.UA] == approx(duty * np.mean(inverses), rel=1e-5)


@check.register
def _column(unit: units.Column, result, keywords):
    check_column(unit, result)


@check.register
def _stoichiometric(unit: units.StoichiometricReactor, result, keywords):
    nu, extent = _reacted(unit, result)
    key = nu.argmin()
    assert -nu[key] * extent == approx(result[unit.conversion * unit.inlet.flow[key]], abs=EMPTY)


@check.register
def _equilibrium(unit: units.EquilibriumReactor | units.GibbsReactor, result, keywords):
    nu, _ = _reacted(unit, result)
    flows = result[unit.outlet.flow]
    if flows.sum() > EMPTY and flows[nu != 0].min() > 1e-7 * flows.sum():
        assert nu @ potentials(unit.outlet, result) == approx(0, abs=1e-3)
    elif flows.sum() > EMPTY:  # one side has run out, so the reaction must be pressing that way
        ran_out = np.sign(nu[(nu != 0) & (flows <= 1e-7 * flows.sum())])
        pressure = nu @ potentials(unit.outlet, result, floor=1e-7)
        assert len({*ran_out}) == 2 or ran_out[0] * pressure > -1e-3


@check.register
def _kinetic(unit: units.CSTR | units.PFR, result, keywords):
    (nu, extent), fed = _reacted(unit, result), result[unit.inlet.flow]
    if fed.sum() < EMPTY:
        return
    law, T = keywords["rate"], result[unit.T]
    k = result[unit.volume] * float(law(SimpleNamespace(T=T, z=np.ones(len(nu)))))

    def rate(_, extents):
        flows = fed + nu * extents[0]
        return [k * np.prod(flows[list(law.reactants)] / flows.sum())]

    if isinstance(unit, units.CSTR):
        assert extent == approx(rate(0, [extent])[0], rel=1e-5, abs=1e-8 * max(k, fed.sum()))
    else:
        reached = solve_ivp(rate, (0, 1), [0], "LSODA", rtol=1e-8, atol=1e-10 * fed.sum()).y[0, -1]
        assert extent == approx(reached, rel=1e-3, abs=1e-7 * fed.sum())


def _reacted(unit, result):
    """The one reaction's coefficients, and how far the flows show it to have gone."""
    _balanced([unit.inlet], [unit.outlet], result, result[unit.duty], reacts=True)
    (reaction,), fed, left = unit.reactions, result[unit.inlet.flow], result[unit.outlet.flow]
    nu = np.array(reaction.coefficients)
    extent = (left - fed) @ nu / (nu @ nu)
    _same_flows(left, fed + nu * extent)
    return nu, extent


def _same_flows(found, expected, total=0.0):
    assert found == approx(expected, abs=1e-8 * max(total, expected.sum()) + 1e-11)


def _balanced(inlets, outlets, result, energy_in=0.0, reacts=False):
    if sum(result[each.total] for each in inlets) > EMPTY:
        # The oracle leaves out the enthalpy of a stream that is all but empty.
        lost = [
            sum(result[s.H] for s in side if result[s.total] <= EMPTY) for side in (inlets, outlets)
        ]
        check_balances(inlets, outlets, result, energy_in + lost[0] - lost[1], reacts)
    else:
        assert sum(result[each.total] for each in outlets) < 4 * EMPTY and abs(energy_in) < 1e-3
