"""Answering requests from a study alone, when the model is not at hand."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from dgsi._base.checks import Array
from dgsi._design.request import Page, Request, Section
from dgsi._design.runs import Flags, Pair, look_up
from dgsi._execution.paging import pages_in_memory
from dgsi._models.outputs import Outputs
from dgsi._study.study import Study


class Finished:
    """An evaluator of stored runs. Of a section's points it reads only the `labels`."""

    def __init__(self, study: Study, outputs: Outputs, drop: bool) -> None:
        study.recall_outputs(outputs)
        if study.columns is not None:
            study.record_outputs(outputs)
        self._study = study
        self._outputs = outputs
        self._drop = drop

    def evaluate(self, request: Request) -> Iterator[Page]:
        """Give the outputs in the request's order, or refuse it at once if some are missing."""
        sections = list(request.sections)
        missing = sum(
            int((~self._look_up(section, rows)[0]).sum())
            for section in sections
            for rows in pages_in_memory(Section(section.points, section.rows), self._outputs)
        )
        if missing:
            raise ValueError(
                f"{missing:,} of the {request.n_runs:,} runs of the study {self._study.folder} are "
                f"missing{'' if self._drop else ', or have failed'}; go on with `dgsi run`, or "
                "name the files that hold the outputs"
            )
        for section in sections:
            for rows in pages_in_memory(section, self._outputs):
                values = self._look_up(section, rows)[1]
                yield Page(section, rows.start, np.ascontiguousarray(values.T))

    def stored_pairs(self) -> Iterable[Pair]:
        """Give some of the runs that the study has twice."""
        return self._study.runs.pairs()

    def _look_up(self, section: Section, rows: range) -> tuple[Flags, Array]:
        stored = self._study.runs
        keeps_failed = self._drop and stored.has_outputs
        parts = [runs if keeps_failed else runs.successes() for runs in stored.overlapping(rows)]
        return look_up(parts, section.points.labels, rows, self._outputs.columns)
