"""Finished runs, each named by the label of its role and its row."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dgsi._base.checks import Array

Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]
# The outputs of two runs at one point.
Pair = tuple[Array, Array]


class Runs(NamedTuple):
    """Any runs, in any order."""

    labels: Sequence[str]
    role: Integers
    """Each run's position in `labels`."""
    row: Integers
    failed: Flags
    values: Array
    """One row of outputs for each run that did not fail."""

    @classmethod
    def of(cls, labels: Iterable[str], row: Integers, failed: Flags, values: Array) -> Runs:
        """Return runs that are given with one label each."""
        roles: dict[str, int] = {}
        role = np.array([roles.setdefault(label, len(roles)) for label in labels], dtype=np.intp)
        return cls(list(roles), role, row, failed, values)

    @classmethod
    def join(cls, parts: Sequence[Runs]) -> Runs:
        """Return all the runs together."""
        # Where every run failed, the number of outputs is unknown.
        values = [part.values for part in parts if len(part.values)] or [parts[0].values]
        return cls.of(
            (part.labels[role] for part in parts for role in part.role.tolist()),
            np.concatenate([part.row for part in parts]),
            np.concatenate([part.failed for part in parts]),
            np.concatenate(values),
        )

    def successes(self) -> Runs:
        """Return those that did not fail."""
        kept = ~self.failed
        return self._replace(role=self.role[kept], row=self.row[kept], failed=self.failed[kept])


def overlap(rows: range, others: range) -> bool:
    """Tell whether two ranges of rows have one in common."""
    return rows.start < others.stop and others.start < rows.stop


def look_up(
    parts: Iterable[Runs], labels: Sequence[str], rows: range, columns: int
) -> tuple[Flags, Array]:
    """Find some roles of some rows among finished runs.

    Returns which are there, of shape (rows, roles), and their outputs, of shape (rows, roles,
    columns). Those are NaN for a run that is missing, or that has never succeeded.
    """
    known = np.zeros((len(rows), len(labels)), dtype=bool)
    values = np.full((*known.shape, columns), np.nan)
    roles = {label: role for role, label in enumerate(labels)}
    for runs in parts:
        role = np.array([roles.get(label, -1) for label in runs.labels])[runs.role]
        row = runs.row - rows.start
        wanted = (role >= 0) & (row >= 0) & (row < len(rows))
        known[row[wanted], role[wanted]] = True
        if (usable := wanted & ~runs.failed).any():
            values[row[usable], role[usable]] = runs.values[wanted[~runs.failed]]
    return known, values
