import math
import pickle

import numpy as np
import pytest
import sympy
from pytest import approx

from flowsheet.compile.kernel import Kernel
from flowsheet.errors import ModelError
from flowsheet.thermo import NRTL, SRK, Component, Ideal, PengRobinson, PropertyModel, R
from tests.flowsheet.thermo.reference import every_point, model_of

T, P, x1, x2 = INPUTS = sympy.symbols("T P x1 x2", real=True)
NAMES = ["ethanol", "water"]


def value(expression, *at):
    return Kernel.of([expression], INPUTS).values(np.array(at, float)[:, None]).item()


class Margules(Ideal):
    def ln_gamma(self, T, x):
        return [400 / T * x[1] ** 2, 400 / T * x[0] ** 2]


class Virial(PropertyModel):
    """A model with nothing but fugacities."""

    def ln_phi(self, phase, T, P, x):
        if phase == "vapor":
            return [-0.2 / T * P / (R * T)] * len(x)
        return [c.psat.ln(T) - sympy.log(P) + 4e-5 * P / (R * T) for c in self.data]


@pytest.mark.parametrize("phase", ["liquid", "vapor"])
@pytest.mark.parametrize("kind", [Ideal, NRTL, Margules, PengRobinson, SRK, Virial])
def test_enthalpy_and_entropy_agree_with_the_fugacities(kind, phase):
    model = kind(NAMES, latent_heat="slope") if issubclass(kind, Ideal) else kind(NAMES)
    state = phase, T, P, [x1, x2]
    kernel = Kernel.of(
        [model.enthalpy(*state), model.entropy(*state), model.volume(*state)], INPUTS
    )
    at = np.array([[360.0], [1e5], [0.3], [0.7]])
    (dh_dT, dh_dP), (ds_dT, ds_dP), _ = kernel.dense_jacobian(at)[:, :2, 0]
    assert dh_dT == approx(360 * ds_dT)
    if phase == "vapor" or not issubclass(kind, Ideal):  # Raoult's liquid has no Poynting factor
        assert dh_dP - 360 * ds_dP == approx(kernel.values(at)[2, 0])


@pytest.mark.parametrize("at", [(300, 1e5), (700, 1e5), (300, 3e7), (2500, 1e6)])
@pytest.mark.parametrize("phase", ["liquid", "vapor"])
def test_a_cubic_has_exact_derivatives_whether_or_not_its_root_exists(phase, at):
    ln_phi = PengRobinson(["nitrogen", "hexane"]).ln_phi(phase, T, P, [x1, x2])
    kernel, point = Kernel.of(ln_phi, INPUTS), np.array([*at, 0.2, 0.8])[:, None]
    steps = np.diag(1e-6 * point[:, 0])
    differences = (kernel.values(point + steps) - kernel.values(point - steps)) / 2e-6
    assert kernel.dense_jacobian(point)[:, :, 0] * point.T == approx(differences, abs=1e-6)


@pytest.mark.parametrize("kind", [PengRobinson, SRK])
@pytest.mark.parametrize("reduced_P", [1e-4, 0.1, 0.5, 0.9, 1.2, 5])
def test_both_phases_of_a_cubic_are_continuous_in_temperature(kind, reduced_P):
    model = kind(["propane"])
    temperatures, pure = np.linspace(100, 900, 16001), np.ones((1, 1))
    for phase in model.flasher.evaluate(temperatures, reduced_P * model.data[0].Pc, pure, pure):
        assert np.abs(np.diff(phase.h)).max() < 100  # the latent heat is some 15,000


@every_point
def test_compressibilities_and_activities_of_the_reference(point):
    model = model_of(point["system"])
    conditions = sympy.Float(point["T"]), sympy.Float(point["P"])
    for phase, key, x in [("liquid", "Z_liquid", "x"), ("vapor", "Z_vapour", "y")]:
        if point.get(key):
            density = value(model.density(phase, *conditions, point[x]), 0, 0, 0, 0)
            assert point["P"] / (density * R * point["T"]) == approx(point[key], rel=1e-6)
    if point.get("gamma"):
        found = [value(each, 0, 0, 0, 0) for each in model.ln_gamma(conditions[0], point["x"])]
        assert np.exp(found) == approx(point["gamma"])


def test_a_users_own_data_and_options():
    benzene = Component(
        "benzene",
        psat=lambda T: 1e5 * 10 ** (4.202 - 1322 / (T - 38.56)),
        cp=lambda T: -33.92 + 0.4739 * T,
        liquid_cp=129,
        liquid_density="11 kmol/m**3",
        hvap=33870,
        Hf=33870,
    )
    model = pickle.loads(pickle.dumps(Ideal([benzene], pressure_enthalpy=True)))
    assert model.flash([1], T=308.15, P=1201325).h == approx(1290 + 100)
    boiling = model.flash([1], P=1e5, vapor_fraction=1)
    assert approx(1322 / 4.202 + 38.56) == boiling.T
    assert (
        approx(boiling.T) == pickle.loads(pickle.dumps(model)).flash([1], P=1e5, h=boiling.h - 1).T
    )
    assert model.notes == []


def test_standard_gibbs_energies_give_the_water_gas_shift_constant():
    model = PengRobinson(["CO", "water", "CO2", "hydrogen"])
    g = [value(model.standard_gibbs(name, T), 1000, 0, 0, 0) for name in model.components]
    assert math.exp((g[0] + g[1] - g[2] - g[3]) / (R * 1000)) == approx(1.44, rel=0.02)  # JANAF


def test_kij_are_published_overridden_or_listed_as_assumed():
    names = ["methane", "propane", "water"]
    model = PengRobinson(names)
    assert model.kij[0, 1] == model.kij[1, 0] == 0.0119
    assert "methane–water, propane–water" in model.notes[-1]
    model = PengRobinson(names, kij={("water", "methane"): 0.5})
    assert (model.kij[0, 2], model.kij[0, 1]) == (0.5, 0.0119)
    assert "methane–water" not in model.notes[-1]
    assert not PengRobinson(names, kij=0).kij.any()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: NRTL(["water", "benzene"]), r"pairs=\{\('water', 'benzene'\)"),
        (lambda: NRTL(NAMES, pairs={tuple(NAMES): (1, 2)}), "needs .b12, b21, alpha"),
        (lambda: SRK(NAMES, kij=[[0, 1], [2, 0]]), "symmetric 2 × 2"),
        (lambda: SRK(NAMES, kij=0.1), "kij must be 0"),
        (lambda: SRK(NAMES, kij={("water", "etanol"): 0.1}), "Did you mean 'ethanol'"),
        (lambda: Ideal("water"), "as a list"),
        (lambda: Ideal([]), "at least one"),
        (lambda: Ideal(["water", "water"]), "listed 2 times"),
        (lambda: Ideal(["water"]).enthalpy("gas", T, P, [1]), "no phase"),
        (lambda: PropertyModel(["water"]).flash([1], T=300, P=1e5), "must define ln_phi"),
    ],
)
def test_a_wrong_model_says_what_to_do(make, message):
    with pytest.raises(ModelError, match=message):
        make()


@pytest.mark.parametrize(("kind", "tolerance"), [(PengRobinson, 0.05), (Ideal, 0.01)])
def test_properties_of_numbers_are_numbers(kind, tolerance):
    density = kind(["hexane", "heptane"]).density("liquid", 298.15, 1e5, [1.0, 0.0])
    assert density.is_Float
    assert float(density) == approx(654.8 / 0.086175, rel=tolerance)
