"""``dgsi run`` and ``dgsi plan``."""

from __future__ import annotations

from argparse import Namespace
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import dgsi
from dgsi._api.analyze import analyze
from dgsi._api.plan import plan
from dgsi._base.checks import listing, require_package, warn
from dgsi._cli.formats import format_plan
from dgsi._cli.problem import OPTIONS, Problem, read_problem
from dgsi._cli.showing import check_readings, show
from dgsi._models.model import Caller
from dgsi._results.result import Result

_CONNECT_SECONDS = 30
_CHANGING_NUMBERS = (
    "n",
    "budget",
    "max_runs",
    "tolerance",
    "noisy",
    "on_failure",
    "emulator",
    "confidence",
    "screen",
)


def problem_of(arguments: Namespace) -> Problem:
    """Read the file, and let the flags take the place of its keys."""
    problem = read_problem(arguments.file)
    flags = {name: getattr(arguments, key, None) for key, name in OPTIONS.items()}
    flags = {name: value for name, value in flags.items() if value is not None}
    # A flag for the number of runs takes the place of the file's other way to give it.
    replaced = {"n", "max_runs"} if "budget" in flags else set()
    replaced |= {"budget"} if flags.keys() & {"n", "max_runs"} else set()
    options = {name: v for name, v in problem.options.items() if name not in replaced} | flags
    if getattr(arguments, "screen", None) is None:
        arguments.screen = problem.table.get("screen")
    if arguments.screen is not None:
        if not 0 < arguments.screen < 1:
            raise ValueError(f"screen must be a share such as 0.01, not {arguments.screen:g}")
        if problem.table.get("method") != "shapley":
            options.setdefault("independent", True)
    # After an interruption, the message depends on it.
    arguments.study = options.get("study")
    return replace(problem, options=options)


def show_plan(arguments: Namespace) -> str:
    """Carry out ``dgsi plan``."""
    problem = problem_of(arguments)
    if "command" in problem.table:
        # The program may live on another machine, so a fault does not stop the planning.
        try:
            Caller(problem.model(), problem.inputs.names, "rows", {})
        except (ValueError, TypeError) as error:
            warn(f"dgsi run would stop: {error}")
    return format_plan(plan(problem.inputs, **problem.options_of(plan)), arguments.format)


def run(arguments: Namespace) -> str:
    """Carry out ``dgsi run``."""
    problem = problem_of(arguments)
    is_shapley = problem.table.get("method") == "shapley"
    check_readings(arguments, problem.inputs.names, is_shapley)
    model = problem.model()
    with ExitStack() as stack:
        if arguments.scheduler is not None:
            problem.options.pop("workers", None)
            problem.options["executor"] = stack.enter_context(_client(arguments.scheduler))
        if is_shapley:
            result = _shapley(model, problem, arguments.same_model)
        else:
            result = analyze(
                model, problem.inputs, **problem.options, same_model=arguments.same_model
            )
    flags = [
        f"--{key.replace('_', '-')} {value}".removesuffix(" True")
        for key in _CHANGING_NUMBERS
        if (value := getattr(arguments, key, None))
    ]
    result = result._noting(problem=problem.text, **{"flags": " ".join(flags)} if flags else {})
    if (study := problem.options.get("study")) is not None:
        from dgsi._study.study import RESULT

        # If this fails, so did the saving in analyze, which has said so.
        with suppress(OSError):
            result.save(Path(study).expanduser() / RESULT)
    return show(result, arguments)


def _shapley(model: Any, problem: Problem, same_model: bool) -> Result:
    options = problem.options_of(dgsi.shapley)
    if others := [name for name in problem.options if name not in options]:
        remedy = (
            ". Give max_runs; or, for Shapley effects from an emulator, keep the budget and write "
            'subsets = "all" in place of the method'
        )
        raise ValueError(
            f"{problem.path}: method = 'shapley' does not take {listing(others)}"
            + remedy * ("budget" in others)
        )
    result: Result = dgsi.shapley(model, problem.inputs, **options, same_model=same_model)
    return result


def _client(address: str) -> Any:
    distributed = require_package("distributed", "dask")
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"--scheduler: no Dask scheduler answers at {address} ({error})") from None
