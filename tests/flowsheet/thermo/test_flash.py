from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from flowsheet.errors import ModelError
from flowsheet.thermo import NRTL, Ideal, PengRobinson
from flowsheet.thermo.isothermal import Verdict
from tests.flowsheet.thermo.reference import every_point, model_of, specifications_of
from tests.oracle import referee_of


@every_point
def test_reference_point(point):
    state = model_of(point["system"]).flash(point["z"], **specifications_of(point))
    assert (state.T, state.h, state.s) == approx((point["T"], point["H"], point["S"]), abs=1e-4)
    assert approx(point["P"], rel=1e-8) == state.P
    if point["phase"] != "single":
        assert state.vapor_fraction == approx(point["vapour_fraction"], abs=1e-6)
    if point["phase"] == "two-phase":
        assert [*state.x, *state.y] == approx(point["x"] + point["y"], abs=1e-6)
    if "H_dippr106" in point:
        state = model_of(point["system"], "hvap").flash(point["z"], **specifications_of(point))
        assert state.h == approx(point["H_dippr106"], abs=1e-4)


@every_point
def test_enthalpy_and_entropy_lead_back_to_the_reference_point(point):
    model = model_of(point["system"])
    for given in ({"h": point["H"]}, {"s": point["S"]}):
        assert approx(point["T"], abs=1e-5) == model.flash(point["z"], P=point["P"], **given).T


@pytest.mark.parametrize("pair", ["T h", "T s", "h s", "h vapor_fraction", "s vapor_fraction"])
def test_any_two_specifications(pair):
    model = PengRobinson(["ethane", "butane"])
    known = model.flash([1, 1], T=290, P=1e6)
    found = model.flash([1, 1], **{name: getattr(known, name) for name in pair.split()})
    assert approx((290, 1e6)) == (found.T, found.P)


@pytest.mark.parametrize("seed", range(3))
def test_random_mixtures_split_as_the_thermo_package_says(seed):
    rng = np.random.default_rng(seed)
    pool = ["hydrogen", "nitrogen", "methane", "ethane", "propane", "pentane", "decane", "toluene"]
    model = PengRobinson(rng.choice(pool, 4, replace=False).tolist())
    flasher = referee_of(model).flasher
    for _ in range(20):
        z, T, P = rng.dirichlet(np.ones(4)), rng.uniform(280, 600), 10 ** rng.uniform(5, 7.2)
        beta, betas = (
            model.flash(z, T=T, P=P).vapor_fraction,
            flasher.flash(zs=z.tolist(), T=T, P=P).betas,
        )
        assert max(beta, 1 - beta) == approx(max(betas), abs=1e-5)


def test_an_ordinary_flash_takes_few_evaluations():
    model = PengRobinson(["methane", "propane", "hexane"])
    h = model.flash([1, 1, 1], T=320, P=1e6).h
    model.flash([1, 1, 1], h=h, P=1e6)
    assert model.flasher.evaluate.calls < 40


def test_false_roots_are_told_from_true_ones():
    model = PengRobinson(["methane", "propane"])
    true = model.flash([0.6, 0.4], T=300, P=9.3e6)
    assert model.flasher.judge(true) is Verdict.STABLE
    for q in (0.0, 0.4, 1.0):
        trivial = replace(true, ln_k=np.zeros(2), extended_fraction=q)
        assert model.flasher.judge(trivial) is Verdict.FALSE_ROOT
    swapped = replace(true, ln_k=-true.ln_k, extended_fraction=1 - true.vapor_fraction)
    assert model.flasher.judge(swapped) is Verdict.FALSE_ROOT


@pytest.mark.parametrize("P", [1e5, 1e7])
def test_water_and_hexane_are_two_liquids(P):
    model = PengRobinson(["water", "hexane"])
    assert model.flasher.judge(model.flash([1, 1], T=300, P=P)) is Verdict.TWO_LIQUIDS


@pytest.mark.parametrize(("tau", "verdict"), [(0.95, Verdict.STABLE), (1.05, Verdict.TWO_LIQUIDS)])
def test_a_margules_liquid_splits_beyond_its_known_limit(tau, verdict):
    # With alpha = 0, gE/RT = 2 tau x1 x2, which splits where 2 tau exceeds 2.
    model = NRTL(["ethanol", "water"], pairs={("ethanol", "water"): (0, 0, 0, tau, tau)})
    assert model.flasher.judge(model.flash([1, 1], T=300, P=1e5)) is verdict


@pytest.mark.parametrize(
    ("z", "given", "message"),
    [
        ([1], {"T": 400, "vapor_fraction": 0.5}, "above its critical point"),
        ([1], {"T": 400}, "takes two of"),
        ([1], {"T": -4, "P": 1e5}, "cannot have T = -4"),
        ([1], {"T": 300, "vapor_fraction": 1.5}, "from 0 to 1"),
        ([1], {"T": 300, "H": 1}, "takes no 'H'"),
        ([0], {"T": 300, "P": 1e5}, "not all 0"),
        ({"propan": 1}, {"T": 300, "P": 1e5}, "Did you mean 'propane'"),
    ],
)
def test_impossible_flashes_say_why(z, given, message):
    with pytest.raises(ModelError, match=message):
        PengRobinson(["propane"]).flash(z, **given)


def test_permanent_gases_stay_out_of_the_liquid_unless_they_are_alone():
    state = Ideal(["hydrogen", "methane", "benzene"]).flash([1, 1, 1], T=300, P="30 bar")
    assert state.x == approx([0, 0, 1], abs=1e-9)
    air = Ideal(["nitrogen", "oxygen"]).flash([0.79, 0.21], P="1 atm", vapor_fraction=0)
    assert approx(78.8, abs=0.3) == air.T
