"""Kernels from the disk cache give the right derivatives, whatever has changed or been damaged."""

import numpy as np
import pytest
import sympy

from flowsheet.compile import kernel as kernels
from flowsheet.compile.kernel import Kernel

X = sympy.symbols("x:60", real=True)
POINT = np.linspace(0.1, 2, 60)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FLOWSHEET_CACHE", str(tmp_path))
    return tmp_path / "kernels"


def derivatives(function):
    """The first and second derivatives of function(x), as a new process would get them."""
    kernels._shared_kernel.cache_clear()
    kernel = Kernel.of([function(x) for x in X], X)
    first = kernel.jacobian.program(POINT[:, None])[:, 0]
    return first, kernel.hessian.program(np.r_[POINT, np.ones(60)][:, None])[:, 0]


def own_function(rate):
    class Growth(sympy.Function):
        _imp_ = staticmethod(lambda x: np.exp(rate * x))

        def fdiff(self, argindex=1):
            return rate * self

    return Growth


@pytest.mark.parametrize(
    ("function", "first", "second"),
    [
        (sympy.sin, np.cos(POINT), -np.sin(POINT)),
        (own_function(2), 2 * np.exp(2 * POINT), 4 * np.exp(2 * POINT)),
    ],
)
def test_a_second_run_derives_nothing(function, first, second, monkeypatch):
    derivatives(function)
    monkeypatch.setattr(kernels, "gradients", None)
    np.testing.assert_allclose(derivatives(function), [first, second], rtol=1e-14)


def test_an_edited_derivative_rule_meets_no_stale_kernel():
    derivatives(own_function(2))
    assert derivatives(own_function(3))[0] == pytest.approx(3 * np.exp(3 * POINT))


def test_constants_that_differ_in_the_last_digit_share_nothing():
    for constant in (0.3, 0.1 + 0.2):
        assert (derivatives(lambda x, c=constant: c * x**2)[1] == 2 * constant).all()


def test_a_damaged_file_only_costs_time(folder):
    derivatives(sympy.sin)
    files = list(folder.iterdir())
    assert len(files) == 2
    for file in files:
        file.write_bytes(file.read_bytes()[:-9] + b"damaged!!")
    assert derivatives(sympy.sin)[0] == pytest.approx(np.cos(POINT))
