"""The one place where models are run."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dgsi._base.checks import Array, check_count, check_flag
from dgsi._base.errors import ModelError
from dgsi._design.points import Points
from dgsi._design.request import Page, Request, Section
from dgsi._design.runs import Pair, Runs, overlap
from dgsi._execution.direct import DirectPath
from dgsi._execution.progress import Progress, check_progress, progress_bar
from dgsi._inputs.inputs import Inputs
from dgsi._models.model import Caller, Model
from dgsi._models.outputs import Outputs

# Schedulers and studies are imported where they are used, to keep the fast path quick to start.
if TYPE_CHECKING:
    from dgsi._base.text import PathLike
    from dgsi._execution.backlog import Batch
    from dgsi._execution.model_check import ModelCheck
    from dgsi._execution.scheduler import Scheduler
    from dgsi._study.study import Study

_MOST_WORKERS = 1024
# A request of one role is remembered up to so many runs, and any other up to so many numbers.
_MOST_REMEMBERED = 2**16


class Evaluator:
    """Owns a model, its back end, the study, the failure policy and the progress bar.

    Enter it, call `claim` once, and then `evaluate` requests one after another. A run is not made
    again if the study has it, or if an earlier small request did.

    Attributes
    ----------
    stored_seed : int or None
        The study's seed.
    folder : Path or None
        The study's folder.
    """

    def __init__(
        self,
        model: Model,
        inputs: Inputs,
        outputs: Outputs,
        *,
        call: str = "matrix",
        drop: bool = False,
        executor: Any = None,
        workers: int | None = None,
        study: PathLike | None = None,
        progress: bool | str = "auto",
        same_model: bool = False,
        noisy: bool = False,
    ) -> None:
        _check_backend(executor, workers)
        self._shows_progress = check_progress(progress)
        self._same_model = check_flag("same_model", same_model)
        self._noisy = check_flag("noisy", noisy)
        self._caller = Caller(model, inputs.names, call, inputs._labels)
        self._caller.expect(outputs, drop)
        self._model = model
        self._outputs = outputs
        self._given_names = outputs.names
        self._drop = drop
        self._backend = executor, workers
        self._path = study
        is_alone = executor is None and workers is None and study is None
        self._is_plain = is_alone and not drop and not self._caller.runs_singly
        self._stack = ExitStack()
        self._study: Study | None = None
        self._check: ModelCheck | None = None
        self._remembered: list[Page] = []
        self._requested = 0
        self.stored_seed: int | None = None
        self.folder: Path | None = None

    def __enter__(self) -> Evaluator:
        if self._path is not None:
            from dgsi._study.study import open_study

            self._study = self._stack.enter_context(open_study(self._path))
            self.stored_seed, self.folder = self._study.seed, self._study.folder
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def claim(self, points: Points) -> None:
        """Tie the study to the law, sampler and seed of `points`, and check that the model is its.

        That repeats up to two stored runs. They fit within any limit on the runs of this call,
        because stored runs are not made again.
        """
        if (study := self._study) is None:
            return
        from dgsi._execution.model_check import ModelCheck

        study.claim(points)
        self._check = ModelCheck(study, points, self._outputs, self._caller, self._repeat)
        self._check.admit(self._model, self._same_model, self._noisy)

    def evaluate(self, request: Request) -> Iterator[Page]:
        """Make a request's runs, and give their outputs in its order. Read it to its end."""
        self._requested += request.n_runs
        self._progress.expect(self._requested)
        kept = []
        for page in self._pages(request):
            one_role = len(page.section.points.labels) == 1
            if request.n_runs * (1 if one_role else self._outputs.columns) <= _MOST_REMEMBERED:
                kept.append(page)
            yield page
            del page  # The next page reuses its memory.
        self._remembered += kept

    def repeats(self, request: Request) -> list[Page]:
        """Make the runs that test for noise. An analysis can do without them, if the model fails.

        None is made if `claim` has just found the model repeatable.
        """
        if self._check is not None and self._check.has_agreed:
            return []
        pages = []
        with self._progress.repeating(), suppress(ModelError):
            pages = list(self._pages(request))
        if self._check is not None and pages:
            self._check.store_if_noisy(Runs.join([_runs_of(page) for page in pages]))
        return pages

    def stored_pairs(self) -> Iterable[Pair]:
        """Give some of the runs that the study has twice."""
        return () if self._study is None else self._study.runs.pairs()

    def _repeat(self, batch: Batch) -> list[Array | str]:
        with self._progress.repeating():
            return self._scheduler.repeat(batch)

    def _pages(self, request: Request) -> Iterator[Page]:
        sections = iter(request.sections)
        first = list(islice(sections, 2))
        if self._is_plain and len(first) == 1 and not self._remembers(first[0]):
            return self._direct_path.pages(first[0])
        has_stored = self._study is not None and self._study.runs.has_outputs
        self._scheduler.has_succeeded |= has_stored or bool(self._remembered)
        return self._scheduler.pages(request._replace(sections=chain(first, sections)), self._find)

    def _remembers(self, section: Section) -> bool:
        labels = set(section.points.labels)
        return any(
            overlap(_rows_of(page), section.rows) and labels & set(page.section.points.labels)
            for page in self._remembered
        )

    def _find(self, rows: range) -> list[Runs]:
        """Return finished runs, among them all that `rows` need not make again."""
        found = [_runs_of(page) for page in self._remembered if overlap(_rows_of(page), rows)]
        if self._study is None:
            return found
        stored = self._study.runs
        # Where nothing has ever worked, the failures say nothing about their points.
        retry = self._same_model or not self._drop or not stored.has_outputs
        return found + [runs.successes() if retry else runs for runs in stored.overlapping(rows)]

    @cached_property
    def _progress(self) -> Progress:
        return self._stack.enter_context(progress_bar(self._shows_progress, self._requested))

    @cached_property
    def _direct_path(self) -> DirectPath:
        return DirectPath(self._caller, self._outputs, self._progress)

    @cached_property
    def _scheduler(self) -> Scheduler:
        from dgsi._execution.backends import start_backend
        from dgsi._execution.batch_runner import BatchRunner
        from dgsi._execution.reuse import ReusingBackend
        from dgsi._execution.scheduler import Scheduler

        runner = BatchRunner(self._caller, self._given_names, self._outputs.grid, self._drop)
        backend = self._stack.enter_context(start_backend(runner, *self._backend))
        if self._caller.runs_singly and not self._noisy:
            backend = ReusingBackend(backend)
        is_paced = not self._is_plain or self._progress.shown
        return Scheduler(runner, backend, self._study, self._outputs, self._progress, is_paced)


def _check_backend(executor: Any, workers: object) -> None:
    if executor is not None and workers is not None:
        raise ValueError("give either workers or executor, not both")
    if workers is not None:
        check_count("workers", workers, 1, _MOST_WORKERS)
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r:.80}"
        )


def _rows_of(page: Page) -> range:
    return range(page.first_row, page.first_row + page.values.shape[2])


def _runs_of(page: Page) -> Runs:
    values = page.values.reshape(len(page.values), -1).T
    role, row = np.divmod(np.arange(len(values)), page.values.shape[2])
    failed = np.isnan(values[:, 0])
    return Runs(page.section.points.labels, role, page.first_row + row, failed, values[~failed])
