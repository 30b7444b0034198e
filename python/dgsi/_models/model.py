"""Calling a model in the way that it expects."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np

from dgsi._base.checks import Array, check_choice
from dgsi._base.errors import ModelError
from dgsi._models.outputs import Outputs

Model = Callable[..., Any]
Labels = Mapping[str, Sequence[str]]
CALLS = ("matrix", "columns", "rows")
DROP_HINT = "on_failure='drop' leaves out the base rows of failed runs"


def model_name(model: Model) -> str:
    """Return the name under which a result or a study knows a model."""
    model = model.func if isinstance(model, partial) else model
    return str(getattr(model, "__name__", type(model).__name__))


def describe_point(names: Sequence[str], point: Iterable[float | str], most: int = 30) -> str:
    """Write a point out in full precision, so that its run can be repeated."""
    plain = (str(value) if isinstance(value, str) else float(value) for value in point)
    values = [f"{name}={value!r}" for name, value in zip(names, plain, strict=True)]
    return ", ".join(values[:most]) + (", ..." if len(values) > most else "")


def non_finite(count: int, among: str, where: str) -> str:
    """Say that some runs gave no number."""
    return f"the model returned NaN or infinity in {count:,} of {among} runs, such as at {where}"


class RunError(ModelError):
    """The model failed at some points, which ``on_failure="drop"`` may leave out."""


class SetupError(ModelError):
    """The model cannot run at any point."""


class Caller:
    """Gives a batch of points to a model as a matrix, as named columns, or row by row.

    Named inputs that have `labels` arrive as text; a matrix holds their positions.

    A model may have ``_bind(names, labels)``, which returns what to call once the inputs are known;
    ``_call``, the only way in which it can be called; ``_least_rows``, the smallest batch that
    suits it; and ``_runs_singly``, if it takes a matrix only to run its rows one by one.
    """

    def __init__(self, model: Model, names: Sequence[str], call: str, labels: Labels) -> None:
        if not callable(model):
            raise TypeError(f"model must be a function, not {model!r:.80}; it comes before inputs")
        call = check_choice("call", call, CALLS)
        # The hooks are looked up on the type, because proxies and mocks have every attribute.
        kind: Any = type(model)
        self._labels = labels
        self.model: Any = kind._bind(model, names, labels) if hasattr(kind, "_bind") else model
        self._call = getattr(kind, "_call", call)
        self.names = names
        self.by_rows = self._call == "rows"
        self.finds_outputs = hasattr(type(self.model), "_expecting")
        self.runs_singly = self.by_rows or getattr(self.model, "_runs_singly", False) is True
        least = getattr(self.model, "_least_rows", getattr(model, "_least_rows", 1))
        self.least_rows = least if isinstance(least, int) and not self.by_rows else 1

    def expect(self, outputs: Outputs, drop: bool) -> None:
        """Tell a model that has to find its outputs which ones are wanted."""
        if self.finds_outputs:
            self.model = self.model._expecting(outputs, drop)

    def describe(self, point: Iterable[float]) -> str:
        """Write a point out for a message."""
        return describe_point(self.names, self._named(point).values())

    def __call__(self, points: Array) -> object:
        """Return what a vectorised model returns. It may change or keep `points`."""
        try:
            if self._call == "matrix":
                return self.model(points)
            columns = dict(zip(self.names, points.T, strict=True))
            for name, labels in self._labels.items():
                columns[name] = np.array(labels, dtype=object)[columns[name].astype(np.intp)]
            return self.model(**columns)
        except SetupError:
            raise
        except ModelError as error:
            raise RunError(str(error)) from error
        except Exception as error:
            given = (
                f"an array of shape {points.shape}" if self._call == "matrix" else "named columns"
            )
            raise RunError(
                f"{_raised(error)} (it was given {given}; "
                "call='matrix', 'columns' or 'rows' chooses how it gets its inputs)"
            ) from error

    def run_row(self, point: Sequence[float]) -> object:
        """Return what a model that takes one run returns."""
        try:
            returned = self.model(**self._named(point))
        except (SetupError, RunError):
            raise
        except Exception as error:
            raise RunError(f"{_raised(error)} at {self.describe(point)}") from error
        # The model may use the same buffer for its next run.
        if isinstance(returned, Mapping):
            return {key: _detached(value) for key, value in returned.items()}
        return _detached(returned)

    def _named(self, point: Iterable[float]) -> dict[str, Any]:
        values: dict[str, Any] = dict(zip(self.names, point, strict=True))
        for name, labels in self._labels.items():
            values[name] = labels[int(values[name])]
        return values


def _raised(error: Exception) -> str:
    """Name an exception, and the line of the model that led to it."""
    if isinstance(error, ModelError):
        return str(error)
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if not place and not frame.f_globals.get("__name__", "").startswith("dgsi."):
            place = f" [{PurePath(frame.f_code.co_filename).name}, line {line}]"
    return f"the model raised {type(error).__name__}: {error}{place}"


def _detached(value: Any) -> Any:
    return value.copy() if hasattr(value, "copy") else value


def gather(rows: list[Any]) -> object:
    """Turn one result a run into one result for the batch."""
    if not isinstance(rows[0], Mapping):
        return rows
    for row in rows:
        if not isinstance(row, Mapping) or row.keys() != rows[0].keys():
            raise ModelError(
                f"expected the outputs {list(rows[0])} from each run, received {row!r}"
            )
    return {key: [row[key] for row in rows] for key in rows[0]}
