"""Shapley effects within a budget of model runs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from dgsi._api.pipeline import run_model
from dgsi._base.checks import Seed, check_count
from dgsi._base.text import PathLike
from dgsi._design.coalitions import GROUPS
from dgsi._design.plan import Plan
from dgsi._inputs.inputs import InputsLike
from dgsi._methods.options import Options
from dgsi._methods.shapley import Shapley
from dgsi._models.model import Model
from dgsi._results.result import Result


def shapley(
    model: Model,
    inputs: InputsLike,
    *,
    max_runs: int = 100_000,
    rng: Seed = None,
    confidence: float = 0.95,
    call: str = "matrix",
    outputs: Sequence[str] | None = None,
    grid: ArrayLike | None = None,
    on_failure: str = "raise",
    noisy: bool = False,
    executor: Any = None,
    workers: int | None = None,
    threads: int | None = None,
    study: PathLike | None = None,
    progress: bool | str = "auto",
    same_model: bool = False,
) -> Result:
    """Share the variance out among the inputs, however many they are, within a budget of runs.

    If the budget allows, every subset is estimated. Otherwise the inputs are revealed in random
    orders, each with its reverse, and the intervals include that sampling. For a model that allows
    only some hundreds of runs, use ``analyze(model, inputs, subsets="all", budget=...).shapley``.

    Parameters
    ----------
    model, inputs, rng, confidence, call, outputs, grid, on_failure, noisy
        As for `analyze`.
    executor, workers, threads, study, progress, same_model
        As for `analyze`.
    max_runs : int
        The most model runs. Fewer are made where that keeps the Sobol' points balanced.

    Returns
    -------
    Result
        Its ``shapley`` mapping has one share for each input, and they add up to 1, less any noise.

    Raises
    ------
    ModelError
        If the model fails, or returns something unusable or constant.
    """
    options = Options.among(locals())
    check_count("max_runs", max_runs)
    # Every schedule has at least these rows.
    plan = Plan(inputs, "singles", GROUPS, "total", False)
    return run_model(model, plan, rng, options, Shapley)
