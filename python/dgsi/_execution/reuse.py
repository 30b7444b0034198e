"""Answering a repeated point from its earlier run, once the model has proved deterministic."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dgsi._base.checks import Array, warn
from dgsi._design.points import REPEAT

if TYPE_CHECKING:
    from dgsi._execution.backends import Backend, Reply
    from dgsi._execution.backlog import Batch
    from dgsi._execution.batch_runner import Outcome

# After so many repeats have agreed, a point is reused if it has been repeated itself.
_AGREEMENTS_FOR_CHECKED = 12
# After so many, any point is.
_AGREEMENTS_FOR_ALL = 32
_MOST_POINTS = 2**15
_MOST_BYTES = 2**25
_MOST_HELD_BATCHES = 1024


class ReusingBackend:
    """A `Backend` around another, to which it passes only the runs that have to be made.

    Discrete inputs make the same point come up in many rows and roles. Its first repeats are run,
    and must give the very same outputs. One difference ends all reuse. Failures are never reused.
    """

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._known: OrderedDict[bytes, bytes] = OrderedDict()
        self._checked: set[bytes] = set()
        self._running: set[bytes] = set()
        self._held: list[Batch] = []
        self._answers: list[Reply] = []
        self._template: Outcome | None = None
        self._agreements = 0
        self._agreed_outputs: set[bytes] = set()
        self._reused = 0
        self._next_check = _AGREEMENTS_FOR_ALL
        self._is_noisy = False

    @property
    def capacity(self) -> int:
        """The most batches in flight."""
        return self._backend.capacity

    @property
    def error(self) -> Exception | None:
        """What lost a batch for good."""
        return self._backend.error

    @property
    def batches(self) -> Collection[Batch]:
        """Those in flight, waiting for a run at the same point, or answered."""
        return [*self._backend.batches, *self._held, *(batch for batch, _ in self._answers)]

    def has_room(self) -> bool:
        """Tell whether it can take another batch."""
        waiting = len(self._held) + len(self._answers)
        return waiting < _MOST_HELD_BATCHES and self._backend.has_room()

    def submit(self, batch: Batch) -> None:
        """Answer what is known, hold back the points that are being run, and pass on the rest."""
        if self._is_noisy:
            self._backend.submit(batch)
            return
        fresh, held, answers = [], [], {}
        # Repeats beyond those that can prove the model deterministic wait for their verdict.
        wanted = _AGREEMENTS_FOR_ALL - self._agreements
        checks = sum(key in self._known for key in self._running)
        for run, (key, label) in enumerate(zip(_rows(batch.points), batch.labels, strict=True)):
            if label.endswith(REPEAT):
                fresh.append(run)
            elif key in self._known and self._may_reuse(key):
                self._known.move_to_end(key)
                answers[run] = self._known[key]
            elif key in self._running or (key in self._known and 0 < wanted <= checks):
                held.append(run)
            else:
                checks += key in self._known
                self._running.add(key)
                fresh.append(run)
        if answers and self._template is not None:
            values = np.frombuffer(b"".join(answers.values())).reshape(len(answers), -1)
            outcome = replace(self._template, failed=np.zeros(len(answers), bool), values=values)
            self._answers.append((batch[list(answers)], outcome))
        if held:
            self._held.append(batch[held])
        if fresh:
            self._backend.submit(batch[fresh])

    def collect(self, wait: bool) -> list[Reply]:
        """Return the batches that have come back or were answered, perhaps none."""
        if wait and not self._backend.batches:
            self._release()
        replies = self._backend.collect(wait and not self._answers)
        for batch, outcome in replies:
            keys = _rows(batch.points)
            self._running.difference_update(keys)
            if len(outcome.values) and not self._is_noisy:
                self._learn([keys[run] for run in np.flatnonzero(~outcome.failed)], outcome)
        if wait and replies:
            self._release()
        replies, self._answers = replies + self._answers, []
        return replies

    def cancel_waiting(self) -> None:
        """Give up the batches that have not started."""
        self._held.clear()
        self._backend.cancel_waiting()

    def _release(self) -> None:
        held, self._held = self._held, []
        for batch in held:
            self.submit(batch)

    def _may_reuse(self, key: bytes) -> bool:
        needed = _AGREEMENTS_FOR_CHECKED if key in self._checked else _AGREEMENTS_FOR_ALL
        # A rare random event gives the same output nearly always, so two outputs must have agreed.
        if self._agreements < needed or len(self._agreed_outputs) < 2:
            return False
        if self._reused == self._next_check and key not in self._running:
            self._next_check *= 2
            return False
        self._reused += 1
        self._next_check = max(self._next_check, self._reused)
        return True

    def _learn(self, keys: list[bytes], outcome: Outcome) -> None:
        values, cells = outcome.values, outcome.cells
        if cells is not None and cells.masked is not None:
            # Each batch has a mask of its own, so the outputs are kept as the model gave them.
            values, cells = np.where(cells.masked, np.nan, values), replace(cells, masked=None)
        self._template = self._template or replace(outcome, errors=[], seconds=0.0, cells=cells)
        if (outcome.names, outcome.is_keyed) != (self._template.names, self._template.is_keyed):
            return
        for key, outputs in zip(keys, _rows(values), strict=True):
            if (earlier := self._known.get(key)) is None:
                self._known[key] = outputs
            elif earlier == outputs:
                self._agreements += 1
                self._checked.add(key)
                if len(self._agreed_outputs) < 2:
                    self._agreed_outputs.add(outputs)
            else:
                self._stop_reusing()
                return
        room = min(_MOST_POINTS, _MOST_BYTES // (len(keys[0]) + values[0].nbytes) + 1)
        while len(self._known) > room:
            self._checked.discard(self._known.popitem(last=False)[0])

    def _stop_reusing(self) -> None:
        self._is_noisy = True
        if self._reused:
            warn(
                f"the model gave different outputs for the same inputs, after {self._agreements:,} "
                f"repeats had agreed and {self._reused:,} runs were answered from earlier ones; "
                "pass noisy=True, which makes every run"
            )


def _rows(array: Array) -> list[bytes]:
    packed = np.ascontiguousarray(array)
    rows: list[bytes] = packed.view(f"V{packed[0].nbytes}").ravel().tolist()
    return rows
