"""Templates are shared exactly when they may be, and assembled derivatives are right."""

import random
from dataclasses import dataclass

import numpy as np
import pytest
import sympy

from flowsheet import Eq, Flowsheet, Inlet, Outlet, Unit, Var
from flowsheet.structure.blocks import whole_problem


@dataclass
class Data:
    k: float


class Scaled(Unit):
    x = Var()
    traces = 0

    def __init__(self, source, read):
        super().__init__()
        self.source, self.read = source, read

    def equations(self):
        Scaled.traces += 1
        yield "value", Eq(self.x, self.read(self.source))


def same(value):
    return value


def test_like_units_are_traced_once_and_respecifying_traces_nothing():
    plant, Scaled.traces = Flowsheet(), 0
    units = [plant.add(f"u{n}", Scaled(2.0, same)) for n in range(50)]
    plant.simulate()
    units[0].x.bound(0, 5)
    plant.minimize(units[0].x)
    assert plant.optimize().objective == pytest.approx(2)
    assert Scaled.traces == 1
    assert [batch.rows.size for batch in plant._system().batches] == [50, 1]


@pytest.mark.parametrize(
    ("wrap", "read"),
    [
        (same, same),
        (lambda k: [1, {"k": k}], lambda held: held[1]["k"]),
        (lambda k: np.r_[np.zeros(2000), k, np.zeros(2000)], np.sum),
        (Data, lambda held: held.k),
        (lambda k: lambda: k, lambda held: held()),
        (sympy.Float, same),
    ],
)
def test_units_that_differ_in_the_last_digit_share_nothing(wrap, read):
    plant, constants = Flowsheet(), [0.3, 0.30000000000000004]
    units = [plant.add(f"u{n}", Scaled(wrap(k), read)) for n, k in enumerate(constants)]
    for unit in units:
        unit.x.value = 0
    assert plant.simulate()[[unit.x for unit in units]].tolist() == constants


def test_an_attribute_changed_in_place_is_seen():
    plant = Flowsheet()
    unit = plant.add("unit", Scaled([1.0], sum))
    assert plant.simulate()[unit.x] == pytest.approx(1)
    unit.source.append(2.0)
    assert plant.simulate()[unit.x] == pytest.approx(3)


def test_units_may_read_variables_outside_them():
    plant = Flowsheet()
    source = plant.add("price", Var(fixed=3))
    for n in range(3):
        source = 2 * plant.add(f"u{n}", Scaled(source, same)).x
    assert plant.simulate()["u2.x"] == pytest.approx(12)


def random_expression(rng, symbols, depth):
    if depth == 0:
        return rng.choice(symbols) * rng.uniform(0.5, 2)
    a, b = (random_expression(rng, symbols, depth - 1) for _ in range(2))
    forms = [
        lambda: a + b,
        lambda: a * b - a,
        lambda: a / (1 + b**2),
        lambda: sympy.exp(-(a**2) / 9) * b,
        lambda: sympy.log(2 + sympy.sin(a)) + sympy.sqrt(1 + b**2),
        lambda: (2 + sympy.cos(a)) ** sympy.tanh(b),
        lambda: sympy.Piecewise((a * b, symbols[0] > symbols[-1]), (a - b**2, True)),
    ]
    return rng.choice(forms)()


class Random(Unit):
    inlet = Inlet()
    outlet = Outlet()
    p = Var(per=2)

    def __init__(self, seed):
        super().__init__()
        self.seed = seed

    def equations(self):
        rng, symbols = random.Random(self.seed), [*self.inlet.flow, *self.outlet.flow, *self.p]
        for _ in range(2):
            yield "balance", Eq(random_expression(rng, symbols, 3), 1)
        yield "low", random_expression(rng, symbols, 2) + self.p[0] >= 0
        yield "high", random_expression(rng, symbols, 2) + self.p[1] <= 0


@pytest.mark.parametrize("seed", range(6))
def test_derivatives_of_random_units_match_finite_differences(seed):
    plant, rng = Flowsheet(components=["A", "B"]), np.random.default_rng(seed)
    units = [plant.add(f"u{n}", Random(2 * seed + n % 2)) for n in range(5)]
    for upstream, downstream in ((0, 0), (1, 2), (2, 3), (3, 4), (4, 1)):
        plant.connect(units[upstream].outlet, units[downstream].inlet)
    plant.maximize(random_expression(random.Random(seed), [unit.p[0] for unit in units], 3))
    system = plant._system()
    problem = whole_problem(system, np.arange(1, system.size), direction=-1)
    z = rng.uniform(0.5, 1.5, system.size - 1)
    weights = 0.7, rng.normal(size=10), rng.normal(size=10)

    def differences(function):
        return np.array([function(z + h) - function(z - h) for h in 1e-6 * np.eye(len(z))]).T / 2e-6

    def jacobian(point):
        gradient, equalities, inequalities = problem.derivatives(point)
        return np.vstack([gradient, equalities.toarray(), inequalities.toarray()])

    expected = differences(lambda point: np.hstack(problem.values(point)))
    np.testing.assert_allclose(jacobian(z), expected, rtol=1e-5, atol=1e-6)
    signed = np.r_[weights[0], -weights[1], -weights[2]]
    expected = differences(lambda point: signed @ jacobian(point))
    np.testing.assert_allclose(
        problem.hessian(z, *weights).toarray(), expected, rtol=1e-5, atol=1e-5
    )
