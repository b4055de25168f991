"""Kernels against sympy's own differentiation and against closed forms."""

import numpy as np
import pytest
import sympy as sp

from flowsheet.compile.kernel import Kernel
from flowsheet.errors import ModelError

x, y = sp.symbols("x y", real=True)


def hessian(kernel, point):
    rows, columns, program = kernel.hessian
    dense = np.zeros((kernel.inputs, kernel.inputs))
    dense[rows, columns] = dense[columns, rows] = program(np.r_[point, 1.0][:, None])[:, 0]
    return dense


@pytest.mark.parametrize(
    "expression",
    [
        x**y + 2**x,
        x**7 / y**3 + x**12 + y**-1.5 + x**2.5,
        sp.sqrt(x * y) * sp.log(x + y) * sp.exp(-x / y),
        sp.tan(x) * sp.atan2(x, y) + sp.erf(x * y) + sp.asin(x / 2) + sp.tanh(y),
        sp.LambertW(x * y) + sp.gamma(y),
        sp.Piecewise((x**3, (x > 1) | (y < 0)), (x * y**2, (x > 0) & (y > 0)), (0, True)),
    ],
)
def test_derivatives_equal_sympys(expression):
    kernel, point = Kernel.of([expression], [x, y]), np.array([0.7, 1.9])
    at = {x: 0.7, y: 1.9}
    assert kernel.values(point[:, None]).item() == pytest.approx(float(expression.subs(at)))
    first = [float(expression.diff(each).subs(at)) for each in (x, y)]
    assert kernel.dense_jacobian(point[:, None]).ravel() == pytest.approx(first)
    second = np.array(sp.hessian(expression, (x, y)).subs(at), float)
    assert hessian(kernel, point) == pytest.approx(second)


def test_a_branch_not_taken_may_be_nan():
    expression = sp.Piecewise((y * sp.sqrt(x) * sp.log(x), x > 0), (x**2 * y, True))
    kernel, point = Kernel.of([expression], [x, y]), np.array([-2.0, 3.0])
    assert kernel.dense_jacobian(point[:, None]).ravel().tolist() == [-12, 4]
    assert hessian(kernel, point).tolist() == [[6, -4], [-4, 0]]


def test_abs_min_and_max_are_differentiated_piecewise():
    kernel = Kernel.of([sp.Abs(x) * y, sp.Min(x, y, 1), sp.Max(x**2, y)], [x, y])
    jacobian = kernel.dense_jacobian(np.array([[-2.0], [3.0]]))[..., 0]
    assert jacobian.tolist() == [[-3, 2], [1, 0], [-4, 0]]


def test_max_does_not_hide_nan():
    assert np.isnan(Kernel.of([sp.Max(sp.log(x), 0)], [x]).values(np.array([[-1.0]]))).all()


def test_a_power_has_its_derivative_at_zero():
    assert Kernel.of([x**1.5], [x]).dense_jacobian(np.zeros((1, 1))).item() == 0


def test_constants_keep_every_digit():
    point = np.array([[0.30000000000000004]])
    assert Kernel.of([x - (0.1 + 0.2)], [x]).values(point).item() == 0
    assert Kernel.of([x - 0.3], [x]).values(point).item() == 0.30000000000000004 - 0.3


def test_many_instances_are_evaluated_in_pieces():
    points = np.random.default_rng(0).uniform(1, 2, (2, 100_001))
    values = Kernel.of([x * sp.exp(y)], [x, y]).values(points)
    np.testing.assert_allclose(values[0], points[0] * np.exp(points[1]))


def test_a_function_of_ones_own():
    class Cube(sp.Function):
        _imp_ = staticmethod(lambda value: value**3)

        def fdiff(self, argindex=1):
            return 3 * self / self.args[0]

    assert hessian(Kernel.of([Cube(x)], [x]), [2.0]).item() == pytest.approx(12)


@pytest.mark.parametrize("expression", [x + y, x * sp.I, x / 0, sp.Function("f")(x)])
def test_what_cannot_be_computed_is_named(expression):
    with pytest.raises(ModelError, match="balance"):
        Kernel.of([expression], [x], ["balance"])
