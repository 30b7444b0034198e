"""The one path from a method to a result."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Protocol

from dgsi._base.checks import Seed, listing, seed_of, warn
from dgsi._design.plan import Plan
from dgsi._design.points import Points
from dgsi._design.request import Page, Request
from dgsi._design.runs import Pair
from dgsi._design.scheme import Scheme
from dgsi._execution.evaluator import Evaluator
from dgsi._methods.failures import FAILED, failure_page
from dgsi._methods.fitted_law import FittedLawError
from dgsi._methods.method import Method
from dgsi._methods.options import Options
from dgsi._methods.repeats import RepeatCheck
from dgsi._models.model import Model, model_name
from dgsi._models.outputs import Outputs
from dgsi._readings.sample import RunSample
from dgsi._results.result import Result

_RUNNING = ("call", "drop", "executor", "workers", "study", "progress", "same_model", "noisy")


class Answers(Protocol):
    """An `Evaluator`, or outputs that were made earlier."""

    def evaluate(self, request: Request) -> Iterator[Page]:
        """Give the outputs of a request, in its order."""

    def stored_pairs(self) -> Iterable[Pair]:
        """Give some of the runs that were made twice before."""


def result_of(method: Method, evaluator: Answers | None, model: str = "") -> Result:
    """Answer a method's requests until it is done. One that has its data needs no evaluator."""
    sample, failing = RunSample(method.outputs), RunSample(FAILED)
    check, law_error = RepeatCheck(method), FittedLawError(method)
    while request := method.ask():
        assert evaluator is not None
        for page in evaluator.evaluate(request):
            method.tell(page)
            sample.add(page)
            check.add(page)
            law_error.add(page, request)
            if method.options.drop:
                failing.add(failure_page(page))
            del page  # The next page reuses its memory.
    estimates = method.estimates()
    if evaluator is not None:
        repeats = []
        if isinstance(evaluator, Evaluator) and (request := check.request(estimates)):
            repeats = evaluator.repeats(request)
        estimates = check.noted(estimates, repeats, evaluator.stored_pairs())
    estimates = law_error.attached(estimates)
    names, variances = estimates.about.outputs, estimates.variances
    if constant := [name for name, row in zip(names, variances, strict=True) if not row.any()]:
        warn(
            "constant outputs have NaN for their own indices, and the aggregate leaves them out: "
            f"{listing(constant)}"
        )
    failures = estimates.failures and failing.attached(estimates.failures)
    about = replace(estimates.about, model=model)
    return Result(replace(sample.attached(estimates), about=about, failures=failures))


def run_model(
    model: Model,
    plan: Plan,
    rng: Seed,
    options: Options,
    start: Callable[[Scheme, Points, Options, Outputs], Method],
) -> Result:
    """Run a model for the method that `start` makes, and keep a study's files up to date."""
    outputs = options.reader()

    def started(seed: int) -> tuple[Points, Method]:
        points = options.points(plan, seed)
        return points, start(Scheme.of(points), points, options, outputs)

    # The method comes first, so that what it refuses leaves no study behind.
    points, method = started(seed_of(rng))
    running = {name: getattr(options, name) for name in _RUNNING}
    with Evaluator(model, plan.inputs, outputs, **running) as evaluator:
        if rng is None and evaluator.stored_seed is not None:
            points, method = started(evaluator.stored_seed)
        evaluator.claim(points)
        _record(evaluator, method, points)
        result = result_of(method, evaluator, model_name(model))
        try:
            _record(evaluator, method, points, result)
        except OSError as error:
            warn(f"the study has all its runs, but the result could not be saved: {error}")
    return result


def _record(
    evaluator: Evaluator, method: Method, points: Points, result: Result | None = None
) -> None:
    """Write what `dgsi analyze` and `dgsi report` need to the study, if there is one."""
    if evaluator.folder is None:
        return
    from dgsi._design.storage import SavedDesign
    from dgsi._study.study import DESIGN, RESULT

    if method.has_design:
        design = SavedDesign.of(method.scheme, points, method.options.stored())
        design.write(evaluator.folder / DESIGN)
    if result is not None:
        result.save(evaluator.folder / RESULT)
