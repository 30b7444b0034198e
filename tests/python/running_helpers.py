"""One small problem for the tests of every way of running it."""

import shutil
import sys

import numpy as np
import pytest

import dgsi

INPUTS = dgsi.Inputs(
    {"a": dgsi.marginal("uniform", low=0, high=1)},
    dgsi.GaussianCopula(
        {"b": dgsi.marginal("normal", mean=1, sd=2), "c": dgsi.marginal("normal", mean=0, sd=1)},
        correlation=0.6,
    ),
)
ROLES = 8
# The runs that are made twice, to test for noise or for a changed model.
REPEATS = 2

needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals, pipes or programs")
needs_awk = pytest.mark.skipif(not shutil.which("awk"), reason="awk stands for a solver")

TOML = """\
model = "model.py:model"
n = 16
seed = 1

[inputs]
a = { family = "uniform", low = 0, high = 1 }
b = { family = "normal", mean = 1, sd = 2 }
c = { family = "normal", mean = 0, sd = 1 }

[[dependence]]
type = "gaussian"
inputs = ["b", "c"]
correlation = 0.6
"""
MODEL_FILE = "def model(x):\n    a, b, c = x.T\n    return 3 * a + a * b + c\n"


def one_run(a, b, c):
    """Only + and *, which give the same bits in every language and for any batch."""
    return 3 * a + a * b + c


def model(x):
    return one_run(*x.T)


def analyze(function=model, **options):
    return dgsi.analyze(function, INPUTS, **{"n": 16, "rng": 1, **options})


def numbers(result):
    """Every value, standard error and bound."""
    return [record[2:] for record in result._records()]


class Counted:
    """A model, which counts its runs and is interrupted after some."""

    def __init__(self, function=model, *, interrupt_after=None):
        self.function = function
        self.seen = []
        self.limit = [interrupt_after or np.inf]

    def __call__(self, x):
        if len(self.seen) >= self.limit[0]:
            raise KeyboardInterrupt
        self.seen += map(tuple, x.tolist())
        return self.function(x)
