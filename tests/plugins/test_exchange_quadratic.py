import numpy as np
import pytest
from scipy import optimize

from feederopt_plugins.algorithms.exchange import quadratic


@pytest.mark.parametrize("seed", range(25))
def test_agrees_with_slsqp(seed):
    rng = np.random.default_rng(seed)
    size, rows = rng.integers(1, 7), rng.integers(1, 14)
    root = rng.normal(size=(size, size))
    hessian, gradient = root @ root.T + 0.1 * np.eye(size), 5 * rng.normal(size=size)
    matrix, bounds = rng.normal(size=(rows, size)), rng.random(rows)
    matrix[-1], bounds[-1] = matrix[0], bounds[0]  # a repeated row must do no harm
    qp = quadratic.new_program(size, rows)
    qp.hessian[:], qp.gradient[:], qp.rows[:], qp.bounds[:] = hessian, gradient, matrix, bounds
    qp.softness[:] = quadratic.HARD
    rival = optimize.minimize(
        lambda d: gradient @ d + d @ hessian @ d / 2,
        np.zeros(size),
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda d: bounds - matrix @ d},
        tol=1e-12,
    )
    assert quadratic.solve(qp, size, rows) == pytest.approx(rival.fun, abs=1e-6)
    assert qp.step == pytest.approx(rival.x, abs=1e-4)


def test_a_soft_row_gives_way_to_a_hard_one():
    qp = quadratic.new_program(1, 2)
    qp.hessian[:], qp.rows[:, 0], qp.bounds[:] = 1, [1, -1], [2, -5]
    qp.softness[:] = quadratic.HARD, quadratic.SOFT
    quadratic.solve(qp, 1, 2)
    assert qp.step[0] == pytest.approx(2, abs=1e-4)
