import math
import subprocess
import sys

import numpy as np
import pytest
import sympy
from pytest import approx
from scipy.integrate import quad

from flowsheet.compile.kernel import Kernel
from flowsheet.errors import ModelError
from flowsheet.thermo import NRTL, Component, Correlation, Ideal
from tests.shared_data import ROOT

T = sympy.Symbol("T", real=True)


def value(expression, at):
    return Kernel.of([expression], [T]).values(np.array([[at]], float)).item()


def heat_capacity(name, at):
    kernel = Kernel.of([Component(name).cp.integral(T)], [T])
    return kernel.dense_jacobian(np.array([[at]], float)).item()


@pytest.mark.parametrize(
    ("name", "CAS"),
    [
        ("Water", "7732-18-5"),
        ("71-43-2", "71-43-2"),
        ("CO", "630-08-0"),
        ("Co", "7440-48-4"),
        ("C1", "74-82-8"),
        ("THF", "109-99-9"),
        ("MEA", "141-43-5"),
        ("1,3-butadiene", "106-99-0"),
        ("C3H8", "74-98-6"),
    ],
)
def test_names(name, CAS):
    component = Component(name)
    assert component.CAS == CAS
    assert CAS in component.note


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("toluen3", "Did you mean 'toluene'"),
        ("LPG", "is a mixture"),
        ("xylene", "is a mixture"),
        ("C2H6O", "ethanol.*Name the isomer"),
        ("B", "too short"),
        ("co", "Did you mean 'CO'"),
    ],
)
def test_doubtful_names_are_refused(name, message):
    with pytest.raises(ModelError, match=message):
        Ideal([name])


def test_the_enthalpy_of_formation_is_never_the_one_at_zero_kelvin():
    assert Component("hexanal").Hf == approx(-248.6e3, abs=1e3)


@pytest.mark.parametrize(
    ("name", "at", "expected"),
    [
        ("benzene", 1500, 243),
        ("3-methylpentane", 400, 181),
        ("argon", 300, 20.79),
        ("styrene", 298.15, 121),
        ("undecane", 298.15, 255),
        ("water", 2000, 51.2),
    ],
)
def test_heat_capacities_where_polings_table_fails(name, at, expected):
    assert heat_capacity(name, at) == approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("name", "boiling", "latent", "density"),
    [
        ("water", 373.12, 40.65e3, 958.4),
        ("acetic acid", 391.1, 23.7e3, 939),
        ("hexane", 341.9, 28.85e3, 613),
    ],
)
def test_saturated_liquids_at_one_atmosphere(name, boiling, latent, density):
    c = Component(name)
    assert value(c.psat(T), boiling) == approx(101325, rel=0.01)
    assert value(c.hvap(T), boiling) == approx(latent, rel=0.02)
    assert value(c.liquid_density(T), boiling) * c.MW / 1e3 == approx(density, rel=0.01)


def test_a_correlation_continues_by_clausius_clapeyron_and_says_so():
    psat = Correlation(lambda T: sympy.exp(20 - 3000 / T + (T - 400) ** 2 / 1e4), 300, 400)
    assert value(psat.ln(T), 800) == approx(20 - 3000 / 800, rel=1e-6)
    c = Component("mine", psat=psat)
    assert list(c.outside_range(350, "psat")) == []
    assert "pressure of mine is extrapolated to 800.0 K" in next(c.outside_range(800, "psat"))


@pytest.mark.parametrize("power", [0, -1])
@pytest.mark.parametrize(
    "cp",
    [
        lambda T: 30 + T / 100 + 2e3 / T - 1e5 / T**2,
        lambda T: 30 + (800 / T / sympy.sinh(800 / T)) ** 2,
    ],
)
def test_any_heat_capacity_is_integrated(cp, power):
    expected = quad(lambda t: float(cp(t)) * t**power, 298.15, 1500)[0]
    assert value(Component("mine", cp=cp).cp.integral(T, power), 1500) == approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: Component("mine", Tc=500).Pc,
            r"Component\('mine', Pc=..., omega=..., Hf=..., cp=.*Pc in Pa",
        ),
        (lambda: Component("water").liquid_cp, "has no liquid heat capacity"),
        (lambda: Component("water", Tcr=500), "Did you mean 'Tc'"),
        (lambda: Component("water", Tc="3 bar"), "Tc of Component..water"),
        (lambda: Component("water", Pc=-1), "no critical pressure"),
        (lambda: Component("water", psat=lambda T: math.exp(T)), "Use sympy's exp"),
    ],
)
def test_bad_or_missing_data_say_what_to_do(make, message):
    with pytest.raises(ModelError, match=message):
        make()


def test_a_second_run_never_imports_the_databank():
    NRTL(["ethanol", "water"]).flash([1, 1], T=350, P=1e5)
    script = (
        "import sys; from flowsheet.thermo import NRTL\n"
        "NRTL(['ethanol', 'water']).flash([1, 1], T=350, P=1e5)\n"
        "print('chemicals' in sys.modules, 'pandas' in sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert output.split() == ["False", "False"]
