"""The QP solvers, on programs built backwards from their answers."""

import numpy as np
import pytest
from pytest import approx

from solvers.optimizer.convexify import convexify
from solvers.optimizer.dense_qp import Region, solve_dense
from solvers.optimizer.face import Face
from solvers.optimizer.large_qp import solve_large


def planted(seed, size=12, rows=5):
    """A convex QP, with the point and multipliers that meet its optimality conditions."""
    random = np.random.default_rng(seed)
    root, normals = random.normal(size=(size, size)), random.normal(size=(rows, size))
    hessian, u = root @ root.T + np.eye(size), random.normal(size=size)
    limits = np.vstack([np.eye(size), normals])
    sides = np.zeros(size + rows)
    sides[random.choice(size + rows, size // 2, replace=False)] = random.choice([-1, 1], size // 2)
    multipliers = sides * random.uniform(0.5, 2, size + rows)
    region = Region(normals, limits @ u - (sides <= 0), limits @ u + (sides >= 0))
    return hessian, multipliers @ limits - hessian @ u, region, u, multipliers


def by_products(hessian, gradient, region):
    return solve_large(hessian.dot, np.diag(hessian), gradient, region)


@pytest.mark.parametrize("solve", [solve_dense, by_products])
@pytest.mark.parametrize("seed", range(10))
def test_the_planted_answer_is_found(solve, seed):
    hessian, gradient, region, u, multipliers = planted(seed)
    solution = solve(hessian, gradient, region)
    assert solution.u == approx(u, abs=1e-6)
    assert solution.multipliers == approx(multipliers, abs=1e-4)


@pytest.mark.parametrize("solve", [solve_dense, by_products])
def test_an_empty_region_gives_nothing(solve):
    region = Region(np.ones((1, 2)), np.array([-1.0, -1.0, 3.0]), np.array([1.0, 1.0, 4.0]))
    assert solve(np.eye(2), np.ones(2), region) is None


def test_negative_curvature_across_the_face_leaves_that_along_it_alone():
    hessian = np.array([[2.0, 1.0], [1.0, -3.0]])
    bent = convexify(hessian, np.ones(2), Face(np.empty((0, 2)), np.array([False, True])), 1.0)
    assert bent.is_faithful
    assert bent.matrix[0] == approx(hessian[0])
    assert np.linalg.eigvalsh(bent.matrix).min() > 0


@pytest.mark.parametrize("seed", range(10))
def test_any_matrix_is_made_positive_definite(seed):
    random = np.random.default_rng(seed)
    half = random.normal(size=(6, 6)) * 10 ** random.uniform(-6, 6)
    face = Face(random.normal(size=(seed % 3, 6)), random.random(6) < 0.3)
    bent = convexify(half + half.T, random.normal(size=6), face, 1.0)
    assert np.linalg.eigvalsh(bent.matrix).min() > 0
