"""Whether the runs that fail lie in some region of the inputs."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dgsi._base.checks import Array, listing, warn
from dgsi._base.errors import ModelError
from dgsi._design.points import Points
from dgsi._design.request import Page
from dgsi._models.outputs import Outputs
from dgsi._readings.estimates import Estimates
from dgsi._readings.provenance import Provenance

FAILED = Outputs(["failed"], None)
_MOST_KEPT = 2000
_MOST_PAIRED = 30
_FALSE_ALARMS = 0.005
# Only a failure that is read from a study comes without its reason.
_REMEMBERED = (
    "They failed in an earlier call: see failures.txt in the study. To try them again, pass "
    "same_model=True (--same-model on the command line)."
)


class FailureLog:
    """Counts failed runs, and keeps a bounded sample of their points and of the others'.

    The runs of a row share inputs, so each sample takes at most one of them.
    """

    def __init__(self, names: tuple[str, ...], has_points: bool) -> None:
        self.rows = 0
        self.runs = 0
        self.example = ""
        self._names = names
        self._has_points = has_points
        self._failed = self._succeeded = np.empty((0, len(names)))

    def add(self, page: Page) -> NDArray[np.bool_]:
        """Record a page, and return which of its runs failed, as (roles, rows)."""
        failed = np.asarray(~np.isfinite(page.values).all(axis=0))
        self.rows += int(failed.any(axis=0).sum())
        self.runs += int(failed.sum())
        self.example = self.example or page.failure
        if self._has_points:
            points = page.section.points
            self._failed = _extended(self._failed, points, page.first_row, failed)
            self._succeeded = _extended(self._succeeded, points, page.first_row, ~failed[:1])
        return failed

    def require(self, rows: int, least: int) -> None:
        """Refuse to go on if fewer than `least` of the `rows` are complete."""
        if rows - self.rows < least:
            raise ModelError(
                f"{self.rows:,} of the {rows:,} base rows have a failed run, which leaves too few. "
                + (f"For example, {self.example}" if self.example else _REMEMBERED)
            )

    def noted(self, estimates: Estimates, estimate: Callable[[Provenance], Estimates]) -> Estimates:
        """Warn of what was dropped, and attach what `estimate` gives for the output `FAILED`."""
        if not self.runs:
            return estimates
        about = estimates.about
        lost = f"{self.runs:,} of the {about.n_runs:,} runs failed, and were dropped."
        if not about.has_single_runs:
            lost = (
                f"{self.rows:,} of the {about.n:,} base rows were dropped because of "
                f"{self.runs:,} failed runs."
            )
        verdict = self._verdict(emulated=about.has_single_runs)
        note = f"{lost} Dropping can bias the indices{verdict}"
        warn(f"{note} For example, {self.example}" if self.example else f"{note} {_REMEMBERED}")
        # Failures may be too few to have a variance.
        with suppress(ModelError):
            plain: dict[str, Any] = {"grid": None, "notes": (), "details": {}, "emulator": None}
            failures = estimate(replace(about, outputs=FAILED.names, output_field=None, **plain))
            estimates = replace(estimates, failures=failures)
        return estimates.noting(note, dropped_rows=self.rows)

    def _verdict(self, emulated: bool) -> str:
        if not self._has_points:
            return ", if failures depend on the inputs."
        if not (drivers := _drivers(self._failed, self._succeeded)):
            return ", but no input was found to drive the failures."
        bias = "may be biased: the emulator guesses there" if emulated else "are biased"
        sample = "" if emulated else " The distribution is that of the runs that succeeded."
        return (
            f". Here the failures depend on {listing(self._names[c] for c in drivers)}, so the "
            f"indices {bias}. `failures` has the indices of failing; mend the model there, or "
            f"keep the inputs out of that region with Constrained.{sample}"
        )


def failure_page(page: Page) -> Page:
    """Return the same runs with the output `FAILED`."""
    failed = ~np.isfinite(page.values).all(axis=0, keepdims=True)
    return page._replace(values=np.asarray(failed, dtype=float))


def _extended(sample: Array, points: Points, first_row: int, marked: NDArray[np.bool_]) -> Array:
    """Add the first marked run of each row, while there is room."""
    rows = np.flatnonzero(marked.any(axis=0))[: _MOST_KEPT - len(sample)]
    if not len(rows):
        return sample
    roles = marked[:, rows].argmax(axis=0)
    slab = points.slab(first_row + int(rows[0]), int(rows[-1] - rows[0]) + 1)
    added = np.empty((len(rows), sample.shape[1]))
    for role in np.unique(roles).tolist():
        added[roles == role] = slab.points([role])[rows[roles == role] - rows[0]]
    return np.concatenate([sample, added])


def _drivers(failed: Array, succeeded: Array) -> list[int]:
    """Return the inputs, or else the pairs' inputs, whose law differs between the samples."""
    from scipy import stats

    def differs(values: Array, tests: int) -> bool:
        test = stats.ks_2samp(values[: len(failed)], values[len(failed) :], method="asymp")
        return bool(test.pvalue < _FALSE_ALARMS / tests)

    if min(len(failed), len(succeeded)) < 2:
        return []
    ranks = stats.rankdata(np.concatenate([failed, succeeded]), axis=0).T
    ranks -= ranks.mean()
    found = [column for column, values in enumerate(ranks) if differs(values, len(ranks))]
    if found or len(ranks) > _MOST_PAIRED:
        return found
    pairs = list(combinations(range(len(ranks)), 2))
    return sorted({c for i, j in pairs if differs(ranks[i] * ranks[j], len(pairs)) for c in (i, j)})
