"""Making one batch of runs, in whichever process."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from dgsi._base.checks import Array
from dgsi._base.errors import ModelError
from dgsi._design.runs import Flags
from dgsi._models.field import Field
from dgsi._models.model import Caller, RunError, gather, non_finite
from dgsi._models.outputs import Outputs

_MOST_REASONS = 20
_PIECES = 8
# Runs may turn out far slower than those that sized their batch.
_OVERDUE_SECONDS = 10.0


@dataclass
class Outcome:
    """What became of a batch's first runs. An error or a lack of time may leave out the rest."""

    failed: Flags
    values: Array = field(default_factory=lambda: np.empty((0, 0)))
    """One row of outputs for each run that did not fail."""
    errors: list[ModelError] = field(default_factory=list)
    """Why the first few failed. Any but a `RunError` ends the analysis."""
    names: tuple[str, ...] = ()
    rounding: float = 0.0
    seconds: float = 0.0
    """The time that the model took, or 0 if it was not run."""
    other_values: str = ""
    """What the model reads that differs on this worker."""
    cells: Field | None = None
    is_keyed: bool | None = None
    where: str = ""
    """The point of a run that shows whether a program names its outputs."""

    def adopted(self, outputs: Outputs) -> Outcome:
        """Return the outcome as the analysis's own reader has it, which knows the true mask."""
        if not len(self.values):
            return self
        try:
            if self.is_keyed is not None:
                outputs.expect_keyed(self.is_keyed, self.where)
            values = outputs.adopt(self.names, self.rounding, self.values, self.cells)
        except ModelError as mismatch:
            return Outcome(self.failed[:0], errors=[mismatch, *self.errors])
        if self.cells is None or (finite := np.isfinite(values).all(axis=1)).all():
            return replace(self, values=values)
        failed = self.failed.copy()
        failed[~self.failed] = ~finite
        error = RunError("the model returned NaN in cells in which other runs have numbers")
        return replace(self, failed=failed, values=values[finite], errors=[*self.errors, error])


@dataclass(frozen=True)
class BatchRunner:
    """All that a worker needs to run the points that it is sent."""

    caller: Caller
    names: tuple[str, ...]
    grid: Array | None
    drop: bool

    def __call__(self, points: Array) -> Outcome:
        """Run a batch."""
        began = time.perf_counter()
        attempt = _BatchState(self, points)
        try:
            if self.caller.by_rows:
                attempt.run_rows()
            else:
                attempt.run_together(range(len(points)))
        except ModelError as error:
            attempt.errors.insert(0, error)
        return attempt.outcome(time.perf_counter() - began)


class _BatchState:
    """The state of a batch as its runs succeed or fail, in order."""

    def __init__(self, runner: BatchRunner, points: Array) -> None:
        self._caller = runner.caller
        self._drop = runner.drop
        self._points = points
        self._outputs = Outputs(runner.names or None, runner.grid)
        self._made = 0
        self._keyed_at = ""
        self._failed = np.ones(len(points), dtype=bool)
        self._values: list[Array] = []
        self.errors: list[ModelError] = []

    def run_rows(self) -> None:
        returned, made = {}, 0
        deadline = time.monotonic() + _OVERDUE_SECONDS
        for run, point in enumerate(self._points.tolist()):
            try:
                value = self._caller.run_row(point)
                # One NaN may stand for any number of outputs.
                if isinstance(value, float) and not math.isfinite(value):
                    raise RunError(non_finite(1, f"a batch of {run + 1:,}", self._where(run)))
                if self._caller.finds_outputs:
                    where = self._where(run)
                    self._outputs.expect_keyed(isinstance(value, Mapping), where)
                    self._keyed_at = where
                returned[run] = value
            except RunError as error:
                self._note(error)
            except ModelError as error:
                self.errors.insert(0, error)
                break
            made += 1
            if (self.errors and not self._drop) or time.monotonic() > deadline:
                break
        if returned:
            values = self._outputs.read(gather(list(returned.values())), len(returned))
            self._keep(list(returned), values)
        self._made = made

    def run_together(self, runs: range) -> None:
        # The model gets a copy, because it may write into its points.
        points = self._points[runs.start : runs.stop].copy(order="F")
        if len(runs) == 1 < self._caller.least_rows and not self._caller.runs_singly:
            points = np.asfortranarray(points[[0, 0]])
        try:
            returned = self._caller(points)
        except RunError as error:
            if len(runs) == 1:
                located = RunError(f"at {self._where(runs[0])}, {error}")
                located.__cause__ = error.__cause__
                self._note(located)
            elif self._drop:
                step = -(-len(runs) // _PIECES)
                for first in range(0, len(runs), step):
                    self.run_together(runs[first : first + step])
            else:
                raise
        else:
            self._keep(runs, self._outputs.read(returned, len(points))[: len(runs)])
        self._made = runs.stop

    def outcome(self, seconds: float) -> Outcome:
        values = np.concatenate(self._values or [np.empty((0, 0))])
        names, rounding = self._outputs.names, self._outputs.rounding
        failed, cells = self._failed[: self._made], self._outputs.field
        outcome = Outcome(failed, values, self.errors, names, rounding, seconds, cells=cells)
        return replace(outcome, is_keyed=self._outputs.is_keyed, where=self._keyed_at)

    def _keep(self, runs: range | list[int], values: Array) -> None:
        finite = np.isfinite(values).all(axis=1)
        self._failed[slice(runs.start, runs.stop) if isinstance(runs, range) else runs] = ~finite
        self._values.append(values[finite])
        if count := len(runs) - int(finite.sum()):
            where = self._where(runs[int(finite.argmin())])
            self._note(RunError(non_finite(count, f"a batch of {len(runs):,}", where)))

    def _note(self, error: RunError) -> None:
        if len(self.errors) < _MOST_REASONS:
            self.errors.append(error)

    def _where(self, run: int) -> str:
        return self._caller.describe(self._points[run])
