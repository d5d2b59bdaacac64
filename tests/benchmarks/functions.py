"""The five test functions of Biswal et al. (2021), as printed and with the optimum moved."""

import numpy as np
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import feederopt as fo
from tests.benchmarks.common import header, row

DIMENSIONS, RUNS = 30, 30
ALGORITHMS = "qrsma sma sca ssa woa tsa itsa soa lfm-soa mpa empa eo c2ode"


def _outside(n, a):
    return (100 * np.maximum(np.abs(n) - a, 0) ** 4).sum(axis=1)


# Table 4 drops the square of the first sine in f4 and moves a + 1 in f5, which would put the
# minimum of f4 below the 0 that it states. These two are the standard forms.
def _penalty_1(n):
    y = 1 + (n + 1) / 4
    ripples = ((y[:, :-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * y[:, 1:]) ** 2)).sum(axis=1)
    ends = 10 * np.sin(np.pi * y[:, 0]) ** 2 + (y[:, -1] - 1) ** 2
    return np.pi / DIMENSIONS * (ends + ripples) + _outside(n, 10)


def _penalty_2(n):
    ripples = ((n[:, :-1] - 1) ** 2 * (1 + np.sin(3 * np.pi * n[:, 1:]) ** 2)).sum(axis=1)
    last = (n[:, -1] - 1) ** 2 * (1 + np.sin(2 * np.pi * n[:, -1]) ** 2)
    return 0.1 * (np.sin(3 * np.pi * n[:, 0]) ** 2 + ripples + last) + _outside(n, 5)


FUNCTIONS = {  # the function, half the width of its box, and where its minimum is
    "sphere": (lambda n: (n**2).sum(axis=1), 100, 0),
    "step": (lambda n: (np.floor(n + 0.5) ** 2).sum(axis=1), 100, 0),
    "quartic": (lambda n: (np.arange(1, DIMENSIONS + 1) * n**4).sum(axis=1), 128, 0),
    "penalty 1": (_penalty_1, 50, -1),
    "penalty 2": (_penalty_2, 50, 1),
}


class Function(Problem):
    """Shifted, each coordinate of the optimum moves by up to half of the way to the box's edge."""

    def __init__(self, name, is_shifted, seed):
        self.function_name, (_, half_width, least_at) = name, FUNCTIONS[name]
        super().__init__(n_var=DIMENSIONS, xl=-half_width, xu=half_width)
        self.shift = (
            is_shifted * half_width * np.random.default_rng(0).uniform(-0.5, 0.5, DIMENSIONS)
        )
        self.optimum, self.noise = least_at + self.shift, np.random.default_rng([1, seed])

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = FUNCTIONS[self.function_name][0](x - self.shift)
        if self.function_name == "quartic":
            out["F"] += self.noise.random(len(x))


def mean_best(name, function, is_shifted):
    algorithm = fo.get_algorithm(name, pop_size=30)
    runs = (
        minimize(Function(function, is_shifted, seed), algorithm, ("n_gen", 500), seed=seed)
        for seed in range(RUNS)
    )
    return np.mean([run.F[0] for run in runs])


def main():
    header("Algorithm", *FUNCTIONS)
    for name in ALGORITHMS.split():
        row(
            f"`{name}`",
            *(
                f"{mean_best(name, f, False):.1e} / {mean_best(name, f, True):.1e}"
                for f in FUNCTIONS
            ),
        )
