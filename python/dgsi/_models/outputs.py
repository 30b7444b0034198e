"""Checking what a model returns, and bringing it to one shape."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dgsi import _core
from dgsi._base.checks import Array, check_names, check_numbers, listing
from dgsi._base.errors import ModelError
from dgsi._models.field import GRID, Field, is_data_array, run_dimension


def default_names(count: int) -> tuple[str, ...]:
    """Name outputs that neither the user nor the model has named."""
    return ("y",) if count == 1 else tuple(f"y{i + 1}" for i in range(count))


class Outputs:
    """Reads a model's outputs as ``(runs, columns)``, and holds every batch to the first one.

    Attributes
    ----------
    names : tuple of str
        The outputs' names. They are empty until given, or until the first batch is read.
    grid : ndarray or None
        The positions along a functional output. Columns go by output, then by position.
    field : Field or None
        The cells of outputs that are arrays, unless they are plain functions on `grid`. The first
        batch shows them. Masked cells are read as 0.
    rounding : float
        The relative rounding error of the coarsest number type that the model returned.
    is_keyed : bool or None
        Whether a program prints its outputs with their names, once one of its runs has shown that.
    """

    def __init__(self, names: str | Sequence[str] | None, grid: ArrayLike | None) -> None:
        names = [names] if isinstance(names, str) else names
        self.names = () if names is None else check_names(names, "output")
        self.grid = None if grid is None else np.array(check_numbers("grid", grid))
        if self.grid is not None and self.grid.ndim != 1:
            raise ValueError(f"grid must be a list of positions, not of shape {self.grid.shape}")
        self.weights = [1.0] if self.grid is None else _core.trapezoid_weights(self.grid)
        self.field: Field | None = None
        self.rounding = 0.0
        self.is_keyed: bool | None = None
        self._cells: Field | None = None
        self._labels: list[str] | None = None
        self._plain_shape: tuple[int, ...] | None = None

    @property
    def columns(self) -> int:
        """The numbers that one run returns."""
        return len(self.names) * len(self.weights)

    def read(self, returned: Any, runs: int) -> Array:
        """Return the outputs of `runs` runs. They may still share the model's memory."""
        if self._is_as_before(returned, runs):
            return np.reshape(returned, (runs, -1))
        if hasattr(returned, "columns") and not isinstance(returned, Mapping):
            frame: Any = returned
            labels = list(frame.columns)
            if self.grid is None and all(isinstance(label, str) for label in labels):
                returned = {label: frame[label] for label in labels}
        if isinstance(returned, Mapping):
            array = self._stack(returned, runs)
        else:
            array = self._by_cell(returned, runs, max(len(self.names), 1), is_named=False)
        count = array.shape[1]
        if not self.names:
            name = getattr(returned, "name", None)  # A pandas series may have one.
            is_named = count == 1 and isinstance(name, str) and name.strip()
            self.names = (str(name),) if is_named else default_names(count)
        if count != len(self.names):
            raise ModelError(
                f"expected {len(self.names)} outputs for each run ({listing(self.names, 5)}), "
                f"received {count}, in an array of shape {array.squeeze().shape}; the model must "
                "always return one row for each run and the same columns"
            )
        if self.field is None and self._plain_shape is None and type(returned) is np.ndarray:
            self._plain_shape = returned.shape[1:] if runs > 1 else None
        return self._masking(array.reshape(runs, self.columns))

    def adopt(
        self, names: tuple[str, ...], rounding: float, values: Array, field: Field | None = None
    ) -> Array:
        """Return `values`, which another reader has read, as this one would have read them.

        A run has NaN in any cell that only the other reader has masked: it has failed.
        """
        self.names = self.names or names
        self.rounding = max(self.rounding, rounding)
        if field is not None and field.masked is not None:
            values = np.where(field.masked, np.nan, values)
        self.expect(Field.along(self.grid) if field is None else replace(field, masked=None))
        if names != self.names:
            if sorted(names) != sorted(self.names):
                raise ModelError(
                    f"expected the outputs {listing(self.names, 5)}, received {listing(names, 5)}; "
                    "the model must always return one row for each run and the same columns"
                )
            order = [names.index(name) for name in self.names]
            values = values.reshape(len(values), len(names), -1)[:, order].reshape(values.shape)
        return self._masking(values)

    def expect(self, cells: Field) -> None:
        """Take the cells of the first output that is read, and hold all others to them."""
        if self._cells is None:
            self._cells = cells
            if list(cells.sizes) not in ([], [GRID]) or (cells.sizes and self.grid is None):
                self.field = cells
                along = [len(self.weights) if dim == cells.grid_dim else 1 for dim in cells.sizes]
                self.weights = (
                    np.broadcast_to(np.reshape(self.weights, along), cells.shape).ravel().tolist()
                )
        elif cells is not self._cells and (difference := self._cells.difference(cells)):
            raise ModelError(
                f"an output has {difference}; all the outputs of all runs must have the same "
                "cells. Analyze outputs of different shapes separately, or broadcast them to one"
            )

    def expect_keyed(self, is_keyed: bool, where: str) -> None:
        """Hold a program to one form, so that a failed run's log cannot pass for its outputs."""
        if self.is_keyed not in (None, is_keyed):
            now, before = ("named outputs", "bare numbers")[:: 1 if is_keyed else -1]
            raise ModelError(
                f"the program gave {now} at {where}, but {before} in earlier runs. If the bare "
                "numbers are the log of a run that failed, make such runs exit with an error, or "
                "write the outputs alone to an output_file"
            )
        self.is_keyed = is_keyed

    def _is_as_before(self, returned: Any, runs: int) -> bool:
        """Tell whether this is a plain array like an earlier one, which needs no checks."""
        shape = self._plain_shape
        is_plain = shape is not None and type(returned) is np.ndarray and returned.dtype == float
        return is_plain and returned.shape == (runs, *(shape or ()))

    def _masking(self, values: Array) -> Array:
        """Put 0 in the cells that are NaN in every run. The first runs tell which they are."""
        if (field := self.field) is None:
            return values
        masked = np.asarray(np.isnan(values).all(axis=0)) if field.masked is None else field.masked
        if masked.all():
            return values
        if field.masked is None:
            self.field = replace(field, masked=masked)
        if not masked.any():
            return values
        if (filled := np.flatnonzero(masked)[~np.isnan(values[:, masked]).all(axis=0)]).size:
            output, cell = divmod(int(filled[0]), field.size)
            raise ModelError(
                f"{self.names[output]!r} at {field.describe(cell)} is NaN in some runs and a "
                "number in others. Only cells that are NaN in every run are masked; return a "
                "number there, such as a depth of 0 for dry land, or NaN always"
            )
        return np.where(masked, 0.0, values)

    def _stack(self, named: Mapping[Any, object], runs: int) -> Array:
        by_label = {str(label): values for label, values in named.items()}
        if self._labels is None:
            self._labels = list(self.names if set(self.names) == set(by_label) else by_label)
            self.names = self.names or tuple(self._labels)
        if not by_label or set(by_label) != set(self._labels):
            raise ModelError(
                f"expected the outputs {listing(self._labels) or 'of the runs'}, "
                f"received {listing(by_label) or 'none'}"
            )
        columns = {k: v for k, v in by_label.items() if not _is_one_number(v)} or by_label
        parts = {label: self._by_cell(values, runs, 1) for label, values in columns.items()}
        for label, part in parts.items():
            if part.shape[1] != 1:
                raise ModelError(
                    f"expected one value of {label!r} for each run, received {part.shape[1]}; "
                    "for a functional output, pass grid="
                )
        # Beside whole columns, one number is a constant column, as in a data frame.
        for label in by_label.keys() - columns.keys():
            parts[label] = np.full((runs, 1, len(self.weights)), self._numeric(by_label[label]))
        return np.concatenate([parts[label] for label in self._labels], axis=1)

    def _by_cell(self, returned: Any, runs: int, outputs: int, is_named: bool = True) -> Array:
        """Return an array of shape (runs, outputs, cells), where a field may be `outputs` many."""
        array, labelled = self._runs_first(returned, runs)
        if runs == 1 and (array.ndim < 2 or (self.field and array.shape == self.field.shape)):
            array = np.atleast_1d(array)[None]  # The model has squeezed its only row.
        if array.ndim == 0 or len(array) != runs or not array.size:
            raise self._misshapen(array, runs)
        # A bare DataArray in the shape of several outputs is several outputs, as any array is.
        if (labelled is None or not is_named) and array.ndim <= (2 if self.grid is None else 3):
            if self.grid is not None and (array.ndim < 2 or array.shape[-1] != len(self.grid)):
                raise self._misshapen(array, runs)
            if self._cells is None or self.field is not None:
                self.expect(Field.along(self.grid))
            return array.reshape(runs, -1, len(self.weights))

        skipped = int(1 < outputs == array.shape[1])
        if labelled is None:
            cells = Field({f"dim_{i}": size for i, size in enumerate(array.shape[1 + skipped :])})
        else:
            cells = Field.of(labelled, labelled.dims[skipped:])
        self.expect(cells if self.grid is None else cells.on_grid(self.grid))
        return array.reshape(runs, -1, cells.size)

    def _runs_first(self, returned: Any, runs: int) -> tuple[Array, Any]:
        """Return the numbers, and if xarray has labelled further dimensions, one run's array."""
        one_run = None
        if is_data_array(returned):
            dim = run_dimension(returned, runs, self.field)
            one_run = returned if dim is None else returned.isel({dim: 0})
            one_run = self._in_known_order(one_run)
            returned = returned.transpose(..., *one_run.dims)
            returned = returned.values[None] if dim is None and runs == 1 else returned.values
        elif isinstance(returned, list) and returned and all(map(is_data_array, returned)):
            one_run = self._in_known_order(returned[0])
            if all(set(run.dims) == set(one_run.dims) for run in returned):
                returned = [run.transpose(*one_run.dims).values for run in returned]
        array = self._numeric(returned)
        return array, one_run if one_run is not None and 0 < one_run.ndim < array.ndim else None

    def _in_known_order(self, array: Any) -> Any:
        known = [] if self.field is None else list(self.field.sizes)
        return array.transpose(..., *known) if set(known) <= set(array.dims) else array

    def _numeric(self, returned: object) -> Array:
        if returned is None:
            raise ModelError("expected numbers from the model, received None; does it `return`?")
        try:
            if isinstance(returned, list) and any(map(np.ma.isMaskedArray, returned[:1])):
                returned = np.ma.stack(returned)
            array: NDArray[Any] = np.asarray(returned)
        except (TypeError, ValueError) as error:
            raise ModelError(
                f"expected an array of numbers from the model, received {returned!r:.120} ({error})"
            ) from None
        if array.dtype.kind not in "biuf":
            odd = [item for item in array.ravel().tolist() if not isinstance(item, numbers.Real)]
            if odd or array.dtype.kind != "O":
                kind = {"c": "complex numbers", "U": "text", "S": "text"}.get(array.dtype.kind)
                raise ModelError(
                    f"expected real numbers from the model, received {kind or 'objects'} "
                    f"such as {(odd or [array])[0]!r:.80}"
                )
        if array.dtype.kind == "f":
            self.rounding = max(self.rounding, float(np.finfo(array.dtype).eps))
        if isinstance(returned, np.ma.MaskedArray):
            return np.asarray(np.ma.filled(returned.astype(float), np.nan))
        return array.astype(float, copy=False)

    def _misshapen(self, array: Array, runs: int) -> ModelError:
        if self.grid is None:
            expected = f"({runs},) or ({runs}, outputs), or ({runs}, ...) for a field"
        else:
            expected = f"({runs}, {len(self.grid)}) or ({runs}, outputs, {len(self.grid)})"
        if array.ndim > 1 and array.shape[0] != runs and array.shape[-1] == runs:
            hint = "it looks transposed: return one row for each run, as np.column_stack does"
        else:
            hint = "return one row for each run, or pass call='rows' if the model takes one run"
        return ModelError(f"expected outputs of shape {expected}, received {array.shape}; {hint}")


def _is_one_number(value: object) -> bool:
    return isinstance(value, numbers.Real) or getattr(value, "ndim", None) == 0
