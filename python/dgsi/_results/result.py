"""The result of an analysis."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from dgsi._base.checks import (
    Array,
    check_choice,
    check_count,
    check_flag,
    require_package,
    unknown,
    warn,
)
from dgsi._base.stored import write_file
from dgsi._present.html import format_html
from dgsi._present.screening import Screening
from dgsi._present.summary import summary_of
from dgsi._present.text import format_text
from dgsi._readings.behaviour import Behaviour, given_limits
from dgsi._readings.effects import EFFECTS, INDEPENDENT
from dgsi._readings.lookup import Curve, Key, NotEstimatedError
from dgsi._readings.pointwise import (
    curves,
    find_cell,
    pointwise_columns,
    pointwise_records,
    to_dataset,
)
from dgsi._readings.readings import FRAME_COLUMNS
from dgsi._readings.responses import Response
from dgsi._readings.view import View
from dgsi._results.file_format import decode, encode
from dgsi._results.mappings import Mappings

__all__ = ["FRAME_COLUMNS", "Result"]


class Result(Mappings):
    """The sensitivity indices of a model, as `analyze` returns them.

    Each effect is a read-only mapping to an `Estimate`, from a name, from a tuple of names in any
    order, or from a subset's label. With several outputs, along a grid or over a field, the
    indices are aggregated by the trace of the covariances; `frobenius`, `output`, `at` and
    `pointwise` give other readings of the same runs. `distribution` and `response` tell what the
    output itself does.
    """

    @property
    def failures(self) -> Result | None:
        """The indices of the output "this run failed", or None if no run did."""
        failures = self._source.failures
        return None if failures is None else Result(failures)

    def frobenius(self) -> Result:
        """Return the same result under the Frobenius norm: the second-type indices."""
        if not self._source.shown(view := View("frobenius")):
            self._source.require(self._source.shown(View())[0], view)
        self._require_matrices()
        return self._seen(norm="frobenius")

    def output(self, name_or_position: str | int) -> Result:
        """Return the same result for one output, by its name or by its position from 0."""
        names = self.outputs
        if isinstance(name_or_position, str):
            if name_or_position not in names:
                raise ValueError(unknown("output", name_or_position, names))
            return self._seen(output=names.index(name_or_position))
        argument = "the output's position" + " (.at() takes one on the grid)" * bool(self.grid)
        position = check_count(argument, name_or_position, -len(names), len(names) - 1)
        return self._seen(output=position % len(names))

    def at(self, position: Any = None, *others: Any, **coordinates: Any) -> Result:
        """Return the same result at one point of a functional output, or in one cell of a field.

        Parameters
        ----------
        position : float, tuple or dict
            One of the values in `grid`; for a field, a coordinate for each dimension.
        *others
            A field's further coordinates, as in ``.at(48, 2)``.
        **coordinates
            The same by name, as in ``.at(lat=48, lon=2)``. A dimension without coordinates counts
            from 0.
        """
        point = find_cell(
            self._about.cells, (position, *others) if others else position, coordinates
        )
        self._readings.require_one_output(".at(...)")
        return self._seen(point=point)

    def response(self, name: str) -> Response:
        """Return one output's mean given an input, while the others follow their conditional law.

        Parameters
        ----------
        name : str
            The input.

        Returns
        -------
        Response
            The arrays ``x``, ``value``, ``low`` and ``high``, and each point's probability
            ``weight``. A discrete input has a point for each level; ``x`` holds its labels, if any.
        """
        return Behaviour(self._readings).response(name)

    def pointwise(self, effect: str) -> Mapping[Key, Curve]:
        """Return an effect for each output, and for each point of the grid or the field.

        Parameters
        ----------
        effect : str
            The name of one of the mappings, such as ``"first"`` or ``"shapley"``.

        Returns
        -------
        mapping
            From subsets to the arrays ``value``, ``stderr``, ``low`` and ``high``, shaped
            ``(outputs,)``, like the grid or the field of one output, or ``(outputs, ...)``.
        """
        return curves(self._readings, check_choice("effect", effect, EFFECTS))

    def covariance(self, subset: Key, effect: str) -> Array:
        """Return the matrix behind an index.

        Parameters
        ----------
        subset : str or tuple of str
            A subset that was estimated.
        effect : {"first", "total", "independent_first", "independent_total", "output"}
            ``"output"`` gives the covariance of the outputs: the denominator of the indices.

        Returns
        -------
        ndarray, shape (outputs, outputs)
            For functional outputs, its integral over the grid; for fields, its sum over the cells.
        """
        effect = check_choice("effect", effect, ("first", "total", *INDEPENDENT, "output"))
        index = "total" if effect == "output" else effect
        self._source.require(index, self._view)
        self._require_matrices()
        slot = self._source.slot(self._source.finder(subset), effect)
        if slot is None:
            raise NotEstimatedError(f"{subset!r} was not estimated; {EFFECTS[index].remedy}")
        return self._source.covariance(slot, effect, self._view)

    def screen(self, threshold: float = 0.01) -> Screening:
        """Say which inputs and blocks can be fixed, and how.

        Parameters
        ----------
        threshold : float
            A subset can be fixed if the upper end of its independent total is below this. For
            members of a block, that index needs ``independent=True`` or ``subsets="all"``.

        Returns
        -------
        Screening
            It prints as a table; ``inputs.fix(screening.fixable)`` acts on it.

        Warns
        -----
        UserWarning
            Unless the inputs that can each be fixed alone are known to be fixable together.
        """
        screening = Screening(self._source, self._view, threshold)
        if warning := screening._warning():
            warn(warning)
        return screening

    def to_frame(self, *, pointwise: bool = False) -> Any:
        """Return a pandas frame with the columns subset, effect, value, stderr, low and high.

        With `pointwise`, the rows are for each output and grid point, which the further columns
        output and position name. A field has a column for each dimension instead of position.
        """
        pandas = require_package("pandas", "plot")
        if check_flag("pointwise", pointwise):
            return pandas.DataFrame(
                self._pointwise_records(), columns=pointwise_columns(self._readings)
            )
        return pandas.DataFrame(self._records(), columns=FRAME_COLUMNS)

    def to_xarray(self) -> Any:
        """Return the indices of each output and cell as an xarray ``Dataset``.

        Its variables are value, stderr, low and high. Their dimensions are subset, effect, output
        if there are several, and the output's own, with their coordinates. It is NaN for masked or
        constant cells, and where a subset lacks an effect.
        """
        return to_dataset(self._readings)

    def plot(
        self,
        kind: str = "auto",
        *,
        effect: str | None = None,
        subsets: Sequence[Key] | None = None,
        top: int | None = None,
        at: Mapping[str, Any] | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw the result with matplotlib, and return the axes.

        Parameters
        ----------
        kind : {"auto", "bars", "shares", "pairs", "curves", "map", "distribution", "responses"}
            Full against independent indices; Shapley effects and PME; a heat map of the pairs;
            indices along the grid or the outputs; the leading input in each cell of a field; the
            output's distribution; or its mean given each input. ``"auto"`` draws curves for one
            functional output, a map for one field, and else bars.
        effect : str, optional
            The one effect to draw. Pairs show interactions by default, and curves and maps totals.
        subsets : list, optional
            The subsets to draw, in this order. A map then shows each one's index.
        top : int, optional
            Otherwise, how many of the largest to draw: by default 40 bars, 8 curves or 6 responses.
        at : dict, optional
            For a map, the coordinates of one slice, such as ``{"time": 5}``. Without them, a map
            aggregates over any further dimensions.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure of a fitting size.
        """
        from dgsi._present.plots.choice import PlotOptions, draw
        from dgsi._present.plots.style import axes_maker

        return draw(self._readings, kind, axes_maker(ax), PlotOptions(effect, subsets, top, at))

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        threshold: float = 0.01,
        above: float | None = None,
        below: float | None = None,
    ) -> None:
        """Write one self-contained HTML page: findings, figures, tables, inputs and settings.

        Without matplotlib the page has no figures.

        Parameters
        ----------
        path : path
            The file to write.
        threshold : float
            As for `screen`.
        above, below : float, optional
            The page then gives the probability of an output above the one, below the other, or
            between the two.
        """
        from dgsi._present.report.page import format_report

        page = format_report(self._readings, threshold, given_limits(above, below))
        write_file(path, page.encode(errors="backslashreplace"))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to a file, from which `dgsi.load` gives every reading again."""
        write_file(path, encode(self._source, self._view))

    def __reduce__(self) -> tuple[Any, ...]:
        return from_bytes, (encode(self._source, self._view),)

    def __copy__(self) -> Result:
        return self._seen()

    def __repr__(self) -> str:
        return format_text(summary_of(self._readings))

    def _repr_html_(self) -> str:
        return format_html(summary_of(self._readings))

    def _seen(self, **changes: Any) -> Result:
        return Result(self._source, replace(self._view, **changes))

    def _pointwise_records(self) -> list[tuple[Any, ...]]:
        return list(pointwise_records(self._readings))

    def _noting(self, **details: Any) -> Result:
        """Return the same result with further `details`."""
        return Result(self._source.noting(**details), self._view)

    def _require_matrices(self) -> None:
        several = len(self._readings.outputs) > 1
        if several and not self._source.has_matrices:
            raise ValueError("the covariances between outputs were not kept; pass covariances=True")


def from_bytes(content: bytes, origin: str = "the data") -> Result:
    """Return the result whose file has this content."""
    return Result(*decode(content, origin))
