"""Outputs that were made elsewhere, matched to a design's runs by their ids."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dgsi._base.checks import Array, listing, warn
from dgsi._base.errors import ModelError
from dgsi._base.tables.table import match_name
from dgsi._design.disorder import look_unrelated
from dgsi._design.request import Page, Request
from dgsi._design.scheme import FOREIGN, UNNEEDED, Scheme
from dgsi._execution.paging import pages_in_memory
from dgsi._models.model import DROP_HINT, non_finite
from dgsi._models.outputs import Outputs

_MOST_LISTED = 5


class MissingRunsError(ValueError):
    """Some runs have no outputs. `positions` lists them, and those that failed."""

    positions: NDArray[np.intp]


class FailedRunsError(ModelError):
    """Some runs have outputs that are not numbers. `positions` lists them."""

    positions: NDArray[np.intp]


class Returned:
    """An evaluator of outputs that are all at hand."""

    def __init__(
        self, scheme: Scheme, outputs: Outputs, y: object, run_ids: Any, drop: bool
    ) -> None:
        self._outputs = outputs
        self._failure = ""
        self._scheme = scheme
        if run_ids is None:
            y, run_ids = _split_ids(y)
        self._has_ids = run_ids is not None
        if run_ids is None:
            _check_length(y, scheme.n_runs, "in the order of points(), unless run_ids= names them")
            values = outputs.read(y, scheme.n_runs)
            missing = np.zeros(scheme.n_runs, dtype=bool)
        else:
            ids = _listed_ids(run_ids)
            _check_length(y, len(ids), "one for each of the run ids")
            values, missing = self._match(ids, outputs.read(y, len(ids)))
        self._values = values.reshape(scheme.n, len(scheme.labels), -1)
        self._check(missing, np.asarray(~np.isfinite(values).all(axis=1)), drop)

    def evaluate(self, request: Request) -> Iterator[Page]:
        """Give the outputs of some of the scheme's rows."""
        for section in request.sections:
            for rows in pages_in_memory(section, self._outputs):
                values = np.ascontiguousarray(self._values[rows.start : rows.stop].T)
                yield Page(section, rows.start, values, self._failure)

    def stored_pairs(self) -> tuple[()]:
        """Give none: a run that comes twice is refused."""
        return ()

    def disorder(self) -> str:
        """Say so if the outputs seem to have nothing to do with the points."""
        if not look_unrelated(self._values, self._scheme.roles):
            return ""
        remedy = (
            "Check that each row has its own run's id."
            if self._has_ids
            else "Check that the order of the rows is that of points(), or pass run_ids."
        )
        return (
            "Runs that share inputs have outputs no more alike than any others. This is what "
            f"shuffled outputs, or pure noise, look like. {remedy}"
        )

    def _match(self, ids: Sequence[object], given: Array) -> tuple[Array, NDArray[np.bool_]]:
        scheme = self._scheme
        positions = scheme.positions(ids)
        if len(foreign := np.flatnonzero(positions == FOREIGN)):
            raise ValueError(
                f"{len(foreign):,} of the {len(ids):,} run ids belong to another design, with "
                f"other inputs or another seed, or to none: {_some(ids, foreign)}. This "
                f"design's ids look like {scheme.run_ids([0])[0]!r}"
            )
        # A run that failed may come again with its outputs.
        usable = (positions >= 0) & np.isfinite(given).all(axis=1)
        counts = np.bincount(positions[usable], minlength=scheme.n_runs)
        if len(repeated := np.flatnonzero(counts > 1)):
            raise ValueError(
                f"{len(repeated):,} run ids are repeated: {self._ids(repeated)}. Keep one row of "
                "outputs for each"
            )
        values = np.full((scheme.n_runs, given.shape[1]), np.nan)
        values[positions[usable]] = given[usable]
        missing = np.ones(scheme.n_runs, dtype=bool)
        missing[positions[positions >= 0]] = False
        if len(unneeded := np.flatnonzero(positions == UNNEEDED)) and not missing.any():
            warn(
                f"{len(unneeded):,} runs are not used, because they belong to a larger n or to "
                f"other subsets: {_some(ids, unneeded)}"
            )
        return values, missing

    def _check(self, missing: NDArray[np.bool_], unusable: NDArray[np.bool_], drop: bool) -> None:
        total = f"the {self._scheme.n_runs:,}"
        error: MissingRunsError | FailedRunsError
        if missing.any():
            listed = self._ids(np.flatnonzero(missing))
            self._failure = (
                f"the outputs of {missing.sum():,} of {total} runs are missing: {listed}"
            )
            error = MissingRunsError(f"{self._failure}. Make those runs; {DROP_HINT}")
        elif unusable.any():
            self._failure = non_finite(unusable.sum(), total, self._ids(np.flatnonzero(unusable)))
            error = FailedRunsError(f"{self._failure}. Make those runs again; {DROP_HINT}")
        if self._failure and not drop:
            error.positions = np.flatnonzero(unusable)
            raise error

    def _ids(self, positions: NDArray[np.intp]) -> str:
        shown = self._scheme.run_ids(positions[:_MOST_LISTED].tolist())
        return listing(shown) + (", ..." if len(positions) > len(shown) else "")


def is_paths(y: object) -> bool:
    """Tell whether `y` names one or more files."""
    items = y if isinstance(y, list | tuple) and y else [y]
    return all(isinstance(item, str | os.PathLike) for item in items)


def _some(ids: Sequence[object], rows: NDArray[np.intp]) -> str:
    return listing((str(ids[row]) for row in rows.tolist()), _MOST_LISTED)


def _check_length(y: Any, runs: int, arrangement: str) -> None:
    shape = (len(y),) if isinstance(y, list) else getattr(y, "shape", ())
    # A transposed array is left to the reader, which says so.
    if shape and runs not in shape:
        raise ValueError(
            f"expected the outputs of {runs:,} runs, received {shape[0]:,} rows; they must be "
            f"{arrangement}"
        )


def _listed_ids(run_ids: Any) -> list[object]:
    if isinstance(run_ids, str) or not hasattr(run_ids, "__iter__"):
        raise TypeError(f"run_ids must be a list with one id for each run, not {run_ids!r:.80}")
    if not (ids := list(run_ids)):
        raise ValueError("there are no runs among the outputs")
    return ids


def _split_ids(y: Any) -> tuple[object, object]:
    """Take the run ids from a table's column or index, or xarray's coordinate, named run."""
    if "run" in getattr(y, "coords", ()) and y["run"].dtype.kind in "UOT":
        return y.transpose("run", ...), y["run"].values
    if isinstance(y, Mapping) or hasattr(y, "columns"):
        labels = list(y if isinstance(y, Mapping) else y.columns)
        if key := match_name("run", map(str, labels)):
            return {label: y[label] for label in labels if label != key}, y[key]
    index = getattr(y, "index", None)
    return y, index if str(getattr(index, "name", "")).lower() == "run" else None
