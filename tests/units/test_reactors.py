"""Reactions as text, and the stoichiometric, equilibrium and Gibbs reactors."""

import math
import pickle

import numpy as np
import pytest
from pytest import approx

from flowsheet import Flowsheet, ModelError, SolveError, exp
from flowsheet.thermo import SRK, Ideal, PengRobinson
from tests.oracle import check_balances, check_streams
from tests.units.lines import line, model
from tests.units.potentials import potentials
from units import EquilibriumReactor, Feed, GibbsReactor, StoichiometricReactor
from units.reactions import atoms, read_reactions

SYNGAS = "methane", "water", "carbon monoxide", "carbon dioxide", "hydrogen", "nitrogen"
REFORMING = "methane + water -> carbon monoxide + 3 hydrogen"
SHIFT = "carbon monoxide + water <=> carbon dioxide + hydrogen"
STOICHIOMETRY = np.array([[-1, -1, 1, 0, 3, 0], [0, -1, -1, 1, 1, 0]])


def flows_only(reactor, *flows):
    plant = Flowsheet(components=["A", "B", "C"])
    plant.connect(plant.add("feed", Feed(flow=flows)).outlet, plant.add("r", reactor).inlet)
    return plant


def syngas(reactor, flow=(1, 3, 0, 0, 0, 0.1), T=1100, P=2e6, kind=Ideal):
    return line(model(kind, *SYNGAS), feed=Feed(flow=flow, T=T, P=P), r=reactor)


@pytest.mark.parametrize(
    ("text", "coefficients"),
    [
        ("A + 2 B -> C7+", (-1, -2, 1, 0)),
        ("1/2 A + 0.5B <=> 1,3-butadiene", (-0.5, -0.5, 0, 1)),
        ("A + B = 2 B", (-1, 1, 0, 0)),
        ("2 1,3-butadiene → 3*C7+", (0, 0, 3, -2)),
    ],
)
def test_reading_a_reaction(text, coefficients):
    (reaction,) = read_reactions(text, ("A", "B", "C7+", "1,3-butadiene"), None)
    assert reaction.coefficients == coefficients


def test_reading_a_formula():
    assert atoms("(CH3)2CO") == {"C": 3, "H": 6, "O": 1}
    assert atoms("CoCH1.8") == {"Co": 1, "C": 1, "H": 1.8}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("methane + water -> carbon monoxide + hydrogen", "H has 6 atoms on the left and 2 on"),
        ("methan -> hydrogen", "'methan' names no component"),
        ("methane", "one arrow"),
        ("methane -> ", "one arrow"),
        ("methane -> water -> hydrogen", "one arrow"),
        ("water -> water", "consume one component"),
        ({"methane": -1}, "give a reaction as text"),
        ([], "give a reaction as text"),
    ],
)
def test_a_wrong_reaction(text, message):
    with pytest.raises(ModelError, match=f"r: .*{message}"):
        syngas(StoichiometricReactor(text))


@pytest.mark.parametrize(
    ("options", "outflow"),
    [
        ({"conversion": [0.5, 0.5]}, [5, 3.5, 1]),
        ({"conversion": [0.5, 0.5], "series": True}, [5, 2.25, 2.25]),
        ({"extent": [1, 2]}, [8, 1, 2]),
        ({"conversion": [1, None], "extent": [None, 7]}, [0, 0, 7]),
    ],
)
def test_conversions_and_extents(options, outflow):
    plant = flows_only(StoichiometricReactor(["2 A -> B", "B -> C"], **options), 10, 2, 0)
    assert plant.simulate()["r.outlet.flow"] == approx(outflow, abs=1e-9)


def test_an_extent_of_a_reactant_that_is_not_fed():
    plant = flows_only(StoichiometricReactor(["A -> B", "B -> C"], extent=[3, 2]), 10, 0, 0)
    assert plant.simulate()["r.outlet.flow"] == approx([7, 1, 2])


def test_a_reactant_that_runs_out_is_named():
    plant = flows_only(StoichiometricReactor("A + B -> C", conversion=0.9), 10, 2, 0)
    with pytest.raises(SolveError, match=r"r: .*9 mol/s of B"):
        plant.simulate()


def test_the_heat_of_a_reaction():
    """Steam reforming takes 206 kJ/mol at 298 K (NIST)."""
    reactor = StoichiometricReactor(REFORMING, conversion=0.5, T=298.15)
    assert syngas(reactor, T=298.15, P=100).simulate()[reactor.duty] == approx(103e3, rel=3e-3)


@pytest.mark.parametrize("heat", [{"T": 350}, {"duty": 1e4, "P": 1e6}])
@pytest.mark.parametrize("flow", [(0, 3, 1, 0, 0, 0), (0, 0, 0, 0, 0, 1)])
def test_a_stoichiometric_reactor_with_a_wet_feed(heat, flow):
    reactor = StoichiometricReactor(SHIFT, conversion=0.8, **heat)
    plant = syngas(reactor, flow, T=440)
    result = plant.simulate()
    assert result[reactor.outlet.flow] == approx(flow + 0.8 * flow[2] * STOICHIOMETRY[1])
    check_streams(plant, result)
    check_balances([reactor.inlet], [reactor.outlet], result, result[reactor.duty], reacts=True)


@pytest.mark.parametrize("K", [1e-20, 1e-3, 4, 1e20])
def test_a_given_constant(K):
    reactor = EquilibriumReactor("A -> B", K=K, basis="mole_fraction")
    result = flows_only(reactor, 2, 0, 1).simulate()
    assert result["r.outlet.flow"] == approx([2 / (1 + K), 2 * K / (1 + K), 1], rel=1e-6)


def test_a_constant_that_depends_on_temperature():
    reactor = EquilibriumReactor(SHIFT, K=lambda T: exp(4577.8 / T - 4.33), T=700)
    reactor.temperature_approach.fix("10 degC")
    plant = pickle.loads(pickle.dumps(syngas(reactor, (0, 1, 1, 0, 0, 0), P=1e5)))
    root = math.exp((4577.8 / 710 - 4.33) / 2)
    assert plant.simulate()["r.extent"] == approx(root / (1 + root))


def test_the_shift_constant_is_the_published_one():
    """K = 1.44 at 1000 K, from the JANAF tables."""
    plant = syngas(EquilibriumReactor(SHIFT, T=1000), (0, 1, 1, 0, 0, 0), P=1e5)
    extent = plant.simulate()["r.extent"]
    assert (extent / (1 - extent)) ** 2 == approx(1.44, rel=0.02)


@pytest.mark.parametrize(
    ("kind", "heat"),
    [
        (Ideal, {"T": 400}),
        (Ideal, {"T": 2500}),
        (Ideal, {"duty": 2e5}),
        (PengRobinson, {"duty": 0}),
    ],
)
def test_reforming(kind, heat):
    outflows = []
    for reactor in GibbsReactor(**heat), EquilibriumReactor([REFORMING, SHIFT], **heat):
        plant = syngas(reactor, kind=kind)
        result = plant.simulate()
        outflows.append(result[reactor.outlet.flow])
        assert STOICHIOMETRY @ potentials(reactor.outlet, result) == approx([0, 0], abs=1e-4)
        check_streams(plant, result)
        check_balances([reactor.inlet], [reactor.outlet], result, result[reactor.duty], reacts=True)
    assert outflows[0] == approx(outflows[1], rel=1e-6)
    assert outflows[0] @ [1, 0, 1, 1, 0, 0] == approx(1)


@pytest.mark.parametrize("heat", [{"T": 900}, {"duty": 0}])
def test_a_feed_that_cannot_react(heat):
    reactor = GibbsReactor(**heat)
    plant = syngas(reactor)
    for flow in (0, 0, 0, 0, 0, 0), (0, 0, 0, 0, 0, 1), (0, 1, 0, 0, 1, 0), (1, 0, 0, 0, 0, 0):
        plant["feed.flow"].fix(flow)
        assert plant.simulate()[reactor.outlet.flow] == approx(flow, abs=1e-9)
    plant["feed.flow"].fix([1, 3, 0, 0, 0, 0])
    assert STOICHIOMETRY @ potentials(reactor.outlet, plant.simulate()) == approx([0, 0], abs=1e-4)


def test_inerts_pass_through():
    result = syngas(GibbsReactor(inerts="methane", T=900), (1, 2, 1, 0, 0, 0)).simulate()
    assert result["r.outlet.flow[methane]"] == approx(1)
    assert result["r.outlet.flow[hydrogen]"] > 0.5


@pytest.mark.parametrize("air", [0.8, 1.0])
def test_a_flame(air):
    """Methane in air burns at 2224 K; OH, O and NO, which are left out, would take 20 K."""
    flow = {"methane": 1, "oxygen": 2 * air, "nitrogen": 7.52 * air}
    feed = Feed(flow=flow, T=298.15, P="1 atm")
    reactor = GibbsReactor(duty=0)
    result = line(model(Ideal, *SYNGAS, "oxygen"), feed=feed, r=reactor).simulate()
    assert result["r.outlet.flow[methane]"] < 1e-9
    assert air != 1 or result["r.T"] == approx(2224 + 20, abs=15)
    assert potentials(reactor.outlet, result) @ [0, 2, 0, 0, -2, 0, -1] == approx(0, abs=1e-3)
    check_balances([feed.outlet], [reactor.outlet], result, reacts=True)


@pytest.mark.parametrize(("T", "share"), [(300, 0), (365, 0.5), (400, 1)])
def test_equilibrium_in_either_phase_or_both(T, share):
    thermo = model(SRK, "butane", "isobutane", "nitrogen")
    reactor = EquilibriumReactor("butane -> isobutane", T=T)
    plant = line(thermo, feed=Feed(flow=[10, 0, 0.3], T=300, P=2e6), r=reactor)
    result = plant.simulate()
    assert potentials(reactor.outlet, result) @ [-1, 1, 0] == approx(0, abs=1e-4)
    assert result[reactor.outlet.vapor_fraction] == approx(share, abs=0.99 * share * (share < 1))
    check_streams(plant, result)


def test_the_best_temperature_of_an_equilibrium():
    reactor = GibbsReactor(T=800)
    plant = syngas(reactor)
    reactor.T.free(700, 1500)
    plant.maximize(reactor.outlet.flow["hydrogen"])
    best = plant.optimize()
    for step in (-2, 2):
        reactor.T.fix(best[reactor.T] + step)
        assert plant.simulate().objective < best.objective


@pytest.mark.parametrize(
    ("reactor", "message"),
    [
        (lambda: EquilibriumReactor([SHIFT, SHIFT]), "follows from those before it"),
        (lambda: EquilibriumReactor(SHIFT, K=[1, 2]), "one K for each"),
        (lambda: EquilibriumReactor(SHIFT, K=-1), "positive number"),
        (lambda: EquilibriumReactor(SHIFT, K=0), "positive number"),
        (lambda: EquilibriumReactor(SHIFT, K=math.exp), "flowsheet's exp"),
        (lambda: EquilibriumReactor(SHIFT, basis="mole_fraction"), "needs a K"),
        (lambda: GibbsReactor(inerts="argon"), "'argon' is no component"),
        (lambda: GibbsReactor(inerts=["water", "hydrogen"]), "no reaction can join"),
    ],
)
def test_mistakes(reactor, message):
    with pytest.raises(ModelError, match=f"r: .*{message}"):
        syngas(reactor())
