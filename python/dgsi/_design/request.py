"""What a method asks of an evaluator, and what it gets back."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from dgsi._base.checks import Array
from dgsi._design.points import Points


class Section(NamedTuple):
    """Every role of some consecutive rows. `Points.labels` and a row name a run for good."""

    points: Points
    rows: range
    page_rows: Callable[[int], int] = int
    """From the rows that would suit the evaluator to those that the next page must have.

    It is called once the outputs' names are known, and after the last page was told.
    """


class Request(NamedTuple):
    """Runs to make. The sections may be made one at a time, because each can be large."""

    sections: Iterable[Section]
    n_runs: int
    optional: bool = False
    """Whether they only test for noise, so that a study does not store them as it goes."""

    @classmethod
    def of(cls, section: Section) -> Request:
        """Return the request for one section."""
        return cls([section], len(section.rows) * len(section.points.labels))


class Page(NamedTuple):
    """The outputs of some rows of a section. Pages come in the order of the request."""

    section: Section
    first_row: int
    values: Array
    """Of shape (columns, roles, rows), with NaN for failed runs."""
    failure: str = ""
    """Why one of the runs so far failed, if that is known."""
