"""A small dense quadratic program: minimise g·d + ½ d·H·d subject to rows · d <= bounds.

A dual active-set method. With H = L Lᵀ and y = Lᵀ d it is a least-distance problem, whose
multipliers are found as in Lawson and Hanson's (1974) non-negative least squares. Each row may give
way a little, by its `softness`, so rows that conflict or repeat still have a solution.
"""

import math
from typing import NamedTuple

import numpy as np

from feederopt import Array
from feederopt.kernels import by_reference, inner_kernel

HARD, SOFT = 1e-13, 1e-7


@by_reference
class Program(NamedTuple):
    hessian: Array
    gradient: Array
    rows: Array
    bounds: Array
    softness: Array
    step: Array
    """The solution, d."""
    factor: Array
    free_minimum: Array
    """The unconstrained solution, as y."""
    active: Array
    normals: Array
    """The active rows in terms of y, at unit length."""
    shortfalls: Array
    gram_factor: Array
    multipliers: Array
    wanted: Array


def new_program(variables: int, rows: int) -> Program:
    active = min(rows, 2 * variables + 8)
    return Program(
        hessian=np.zeros((variables, variables)),
        gradient=np.zeros(variables),
        rows=np.zeros((rows, variables)),
        bounds=np.zeros(rows),
        softness=np.zeros(rows),
        step=np.zeros(variables),
        factor=np.zeros((variables, variables)),
        free_minimum=np.zeros(variables),
        active=np.zeros(active, np.int64),
        normals=np.zeros((active, variables)),
        shortfalls=np.zeros(active),
        gram_factor=np.zeros((active, active)),
        multipliers=np.zeros(active),
        wanted=np.zeros(active),
    )


@inner_kernel
def add_row(qp: Program, row: int, size: int, bound: float, softness: float) -> None:
    """Start a row of zeros."""
    qp.bounds[row], qp.softness[row] = bound, softness
    for variable in range(size):
        qp.rows[row, variable] = 0.0


@inner_kernel
def pin(qp: Program, size: int, rows: int, variable: int, step: float) -> float:
    """Fix one variable's step and take it out of the program. Returns the objective's change."""
    change = step * (qp.gradient[variable] + 0.5 * step * qp.hessian[variable, variable])
    for other in range(size):
        qp.gradient[other] += qp.hessian[other, variable] * step
        qp.hessian[other, variable] = qp.hessian[variable, other] = 0.0
    qp.hessian[variable, variable], qp.gradient[variable] = 1.0, 0.0
    for row in range(rows):
        qp.bounds[row] -= qp.rows[row, variable] * step
        qp.rows[row, variable] = 0.0
    return change


@inner_kernel
def solve(qp: Program, size: int, rows: int) -> float:
    """Solve for the first `size` variables and `rows` rows. Returns the objective at `step`."""
    for at in range(size):
        for column in range(at + 1):
            qp.factor[at, column] = qp.hessian[at, column]
        _factor_row(qp.factor, at, 1e-9 * qp.hessian[at, at])
        qp.free_minimum[at] = -qp.gradient[at]
    _forward(qp.factor, qp.free_minimum, size)

    count, objective = 0, 0.0
    for _ in range(3 * len(qp.active) + 1):
        objective = 0.0
        for at in range(size):
            qp.step[at] = qp.free_minimum[at]
            for k in range(count):
                qp.step[at] -= qp.multipliers[k] * qp.normals[k, at]
            objective += qp.step[at] * (0.5 * qp.step[at] - qp.free_minimum[at])
        _backward(qp.factor, qp.step, size)
        row = _most_violated(qp, size, rows, count)
        if row < 0 or count == len(qp.active):
            break
        if _activate(qp, size, row, count):
            count = _balance(qp, size, count + 1)
    return objective


@inner_kernel
def _dot(first: Array, second: Array, size: int) -> float:
    total = 0.0
    for at in range(size):
        total += first[at] * second[at]
    return total


@inner_kernel
def _factor_row(lower: Array, at: int, least_pivot: float) -> None:
    """Turn one row of a symmetric matrix into that of its Cholesky factor."""
    _forward(lower, lower[at], at)
    lower[at, at] = math.sqrt(max(lower[at, at] - _dot(lower[at], lower[at], at), least_pivot))


@inner_kernel
def _forward(lower: Array, vector: Array, size: int) -> None:
    for at in range(size):
        vector[at] = (vector[at] - _dot(lower[at], vector, at)) / lower[at, at]


@inner_kernel
def _backward(lower: Array, vector: Array, size: int) -> None:
    for at in range(size - 1, -1, -1):
        vector[at] /= lower[at, at]
        for earlier in range(at):
            vector[earlier] -= lower[at, earlier] * vector[at]


@inner_kernel
def _most_violated(qp: Program, size: int, rows: int, count: int) -> int:
    worst, worst_excess = -1, 1e-10
    for row in range(rows):
        excess = _dot(qp.rows[row], qp.step, size) - qp.bounds[row]
        if excess > worst_excess:
            is_active = False
            for k in range(count):
                is_active |= qp.active[k] == row
            if not is_active:
                worst, worst_excess = row, excess
    return worst


@inner_kernel
def _activate(qp: Program, size: int, row: int, count: int) -> bool:
    normal = qp.normals[count]
    for at in range(size):
        normal[at] = qp.rows[row, at]
    _forward(qp.factor, normal, size)
    length = math.sqrt(_dot(normal, normal, size))
    if not length > 0:
        qp.bounds[row] = math.inf  # no variable acts on it
        return False
    for at in range(size):
        normal[at] /= length
    qp.active[count], qp.multipliers[count] = row, 0.0
    qp.shortfalls[count] = _dot(normal, qp.free_minimum, size) - qp.bounds[row] / length
    return True


@inner_kernel
def _balance(qp: Program, size: int, count: int) -> int:
    """Find the multipliers after a row was added, dropping rows that would turn negative."""
    factored = count - 1
    while True:
        for k in range(factored, count):
            for other in range(k + 1):
                qp.gram_factor[k, other] = _dot(qp.normals[k], qp.normals[other], size)
            qp.gram_factor[k, k] += qp.softness[qp.active[k]]
            _factor_row(qp.gram_factor, k, HARD)
        for k in range(count):
            qp.wanted[k] = qp.shortfalls[k]
        _forward(qp.gram_factor, qp.wanted, count)
        _backward(qp.gram_factor, qp.wanted, count)

        share, leaving = 1.0, -1
        for k in range(count):
            if qp.wanted[k] < 0:
                reach = qp.multipliers[k] / (qp.multipliers[k] - qp.wanted[k])
                if reach <= share:
                    share, leaving = reach, k
        for k in range(count):
            qp.multipliers[k] += share * (qp.wanted[k] - qp.multipliers[k])
        if leaving < 0:
            return count
        count, factored = count - 1, leaving
        for k in range(leaving, count):
            qp.active[k], qp.multipliers[k] = qp.active[k + 1], qp.multipliers[k + 1]
            qp.shortfalls[k] = qp.shortfalls[k + 1]
            for at in range(size):
                qp.normals[k, at] = qp.normals[k + 1, at]
