"""Checking that a study's runs are those of the model that resumes it.

No signature can see data files or other modules, so the model also repeats a few stored runs.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from dgsi._base.checks import Array, warn
from dgsi._design.points import REPEAT, Points
from dgsi._design.runs import Flags, Runs
from dgsi._execution.backlog import Batch
from dgsi._models.model import Caller, Model
from dgsi._models.outputs import Outputs
from dgsi._study.signature import signature_of
from dgsi._study.study import Study

_CANDIDATE_RUNS = 4096
_CANDIDATE_VALUES = 2**22
# Outputs agree within this share of their spread, plus so many rounding errors of their size.
_SPREAD_TOLERANCE = 1e-6
_ROUNDING_ERRORS = 256


class ModelCheck:
    """Refuses a model that did not make a study's runs, and then leaves the study as it was.

    Attributes
    ----------
    has_agreed : bool
        Whether stored runs were repeated, and gave the same outputs.
    """

    def __init__(
        self,
        study: Study,
        points: Points,
        outputs: Outputs,
        caller: Caller,
        repeat: Callable[[Batch], list[Array | str]],
    ) -> None:
        self.has_agreed = False
        self._study = study
        self._points = points
        self._outputs = outputs
        self._caller = caller
        self._repeat = repeat
        self._labels = [label for label in points.labels if not label.endswith(REPEAT)]

    def admit(self, model: Model, same_model: bool, noisy: bool) -> None:
        """Compare the model's signature, and then its outputs unless it is known to be noisy."""
        study, signature = self._study, signature_of(model)
        change = None if same_model else study.model_change(signature)
        if change and change.source:
            raise self._refusal(change.source)
        study.recall_outputs(self._outputs)
        if change:
            values = change.values and f"the model reads values that have changed ({change.values})"
            is_repeatable = not (noisy or self._shows_noise())
            self.has_agreed = is_repeatable and self._repeats_agree(change.arguments or values)
            if doubt := change.arguments or (not self.has_agreed and (change.python or values)):
                raise self._refusal(doubt)
            if is_repeatable and not self.has_agreed:
                warn(
                    f"this call starts with none of the runs in the study {study.folder}, so none "
                    "was repeated, and the model was compared by its fingerprint alone. If its "
                    "outputs have changed, repeat the call with another folder"
                )
            if values:
                warn(
                    f"{values} since the study {study.folder} began. The runs that were repeated "
                    "agree, so the others are used too. If those would not, choose another folder; "
                    "if they would, pass same_model=True (--same-model on the command line)"
                )
        if not (change and change.values):
            study.record_model(signature)
        if study.columns is not None:
            study.record_outputs(self._outputs)

    def store_if_noisy(self, repeats: Runs) -> None:
        """Keep second runs that differ from the first, so that the study knows of the noise."""
        if self._shows_noise(repeats) and not self._shows_noise():
            self._study.add(repeats.successes(), self._outputs, [])

    def _refusal(self, *reasons: str, hint: str = "") -> ValueError:
        return ValueError(
            f"the study {self._study.folder} is of another model: "
            f"{'; '.join(filter(None, reasons))}. If the stored outputs still hold, say so with "
            f"same_model=True (--same-model on the command line); if not, choose another folder"
            + hint
        )

    def _shows_noise(self, repeats: Runs | None = None) -> bool:
        """Tell whether a second run, by default a stored one, differs from the first."""
        pairs = self._study.runs.pairs(repeats)
        return any(self._sample is not None and self._differ(*pair).any() for pair in pairs)

    def _repeats_agree(self, known_change: str) -> bool:
        """Refuse a model whose outputs have changed. Return False if no run could be compared."""
        runs = self._sample
        # A limit on the runs has room for as many repeats as the stored runs spare this call.
        if runs is None or not (spared := int((runs.row < self._points.plan.n).sum())):
            return False
        chosen = _extremes(runs.values)[:spared]
        labels = [runs.labels[role] for role in runs.role[chosen]]
        points = [
            self._points.slab(row, 1).points([self._points.labels.index(label)])
            for label, row in zip(labels, runs.row[chosen].tolist(), strict=True)
        ]
        marked = np.array([label + REPEAT for label in labels], dtype=object)
        batch = Batch(np.arange(len(chosen)), marked, runs.row[chosen], np.concatenate(points))
        replies = self._repeat(batch)
        for point, old, new in zip(batch.points, runs.values[chosen], replies, strict=True):
            if not isinstance(new, str) and (changed := self._differ(old, new)).any():
                column = int(np.argmax(np.abs(new - old) * changed))
                name = self._outputs.names[column * len(self._outputs.names) // len(old)]
                raise self._refusal(
                    known_change,
                    f"at {self._caller.describe(point)}, the output {name!r} was "
                    f"{float(old[column])!r}, and is now {float(new[column])!r}",
                    hint=". If the model gives different outputs each time, pass noisy=True",
                )
        # One failure may be chance.
        if all(isinstance(reply, str) for reply in replies):
            raise self._refusal(known_change, f"a run that succeeded then fails now ({replies[0]})")
        return True

    @cached_property
    def _sample(self) -> Runs | None:
        """Some stored runs that succeeded, and whose points can be made."""
        parts: list[Runs] = []
        count, labels = 0, set(self._labels)
        for runs in map(Runs.successes, self._study.runs):
            kept = np.flatnonzero(np.array([label in labels for label in runs.labels])[runs.role])
            if len(kept := kept[:_CANDIDATE_RUNS]):
                arrays = runs.role[kept], runs.row[kept], runs.failed[kept], runs.values[kept]
                parts.append(Runs(runs.labels, *arrays))
            count += len(kept)
            if count >= min(_CANDIDATE_RUNS, _CANDIDATE_VALUES // self._outputs.columns + 2):
                break
        return Runs.join(parts) if parts else None

    def _differ(self, old: Array, new: Array) -> Flags:
        assert self._sample is not None
        sample = self._sample.values
        by_output = sample.reshape(len(sample), len(self._outputs.names), -1)
        spread, size = np.ptp(by_output, axis=0).max(axis=1), np.abs(by_output).max(axis=(0, 2))
        rounding = max(self._outputs.rounding, float(np.finfo(float).eps))
        allowed = _SPREAD_TOLERANCE * spread + _ROUNDING_ERRORS * rounding * size
        return np.asarray(np.abs(new - old) > allowed.repeat(by_output.shape[2]))


def _extremes(values: Array) -> list[int]:
    """Choose two runs far apart, so that a model which is mostly 0 is checked where it is not."""
    scaled = values / np.maximum(np.abs(values).max(axis=0), np.finfo(float).tiny)
    first = int(np.abs(scaled - np.median(scaled, axis=0)).sum(axis=1).argmax())
    distance = np.abs(scaled - scaled[first]).sum(axis=1)
    distance[first] = -1
    return [first, int(distance.argmax())][: len(values)]
