"""What every command does with a result: read it in some way, print it, and save it."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from dgsi._base.checks import check_choice, require_package, unknown, warn
from dgsi._cli.formats import Records, format_result
from dgsi._readings.behaviour import USUAL_QUANTILES, distribution_table, response_table
from dgsi._readings.distribution import check_level, check_limits
from dgsi._results.result import Result


def check_targets(arguments: Namespace) -> None:
    """Refuse, before any run, a file that could not be written or a reading that cannot be made."""
    study = getattr(arguments, "study", None)
    targets = [(flag, getattr(arguments, flag, None)) for flag in ("report", "save")]
    for kind, file in getattr(arguments, "plot", None) or []:
        from dgsi._present.plots.choice import KINDS

        check_choice("kind of plot", kind, KINDS)
        canvas = require_package("matplotlib.backend_bases", "plot").FigureCanvasBase
        if suffix := Path(file).suffix:
            check_choice("format for --plot", suffix[1:], canvas.get_supported_filetypes())
        targets.append(("plot", Path(file)))
    for level in getattr(arguments, "quantile", None) or []:
        check_level("--quantile", level)
    check_limits(getattr(arguments, "above", None), getattr(arguments, "below", None))
    for flag, path in targets:
        if path is not None and path.is_dir():
            raise ValueError(f"--{flag}: {path} is a folder; give the name of a file")
        if path is not None and not path.parent.is_dir() and path.parent != study:
            raise ValueError(f"--{flag}: there is no folder {path.parent}")


def check_readings(arguments: Namespace, inputs: Sequence[str], is_shapley: bool) -> None:
    """Refuse, before any run, a reading that the problem cannot give."""
    for name in arguments.response or []:
        if name not in inputs:
            raise ValueError(f"--response: {unknown('input', name, inputs)}")
    if is_shapley and (arguments.screen is not None or arguments.norm == "frobenius"):
        raise ValueError(
            "method = 'shapley' estimates Shapley effects alone, which allow neither screening "
            "nor the Frobenius norm"
        )


def show(result: Result, arguments: Namespace) -> str:
    """Write the files that were asked for, and return the text to print."""
    if arguments.save is not None:
        result.save(arguments.save)
    try:
        return _show_reading(_reading(result, arguments), arguments)
    except (ValueError, TypeError, ImportError, OSError):
        if arguments.command in ("run", "data"):
            # The runs are paid for, so a mistake in how to show them must not lose them.
            warn(f"the result cannot be shown as asked; here it is as it stands:\n{result}")
        raise


def _reading(result: Result, arguments: Namespace) -> Result:
    if arguments.output is not None:
        result = result.output(arguments.output)
    if arguments.at is not None:
        result = result.at(_position(arguments.at))
    return result.frobenius() if arguments.norm == "frobenius" else result


def _show_reading(result: Result, arguments: Namespace) -> str:
    screen = arguments.screen
    tables = _output_tables(result, arguments)
    text = format_result(
        result, arguments.format, pointwise=arguments.pointwise, screen=screen, tables=tables
    )
    for kind, file in arguments.plot or []:
        from dgsi._present.plots.choice import PlotOptions, draw
        from dgsi._present.plots.style import detached_axes

        draw(result._readings, kind, detached_axes, PlotOptions()).figure.savefig(file, dpi=150)
    if arguments.report is not None:
        options = {} if screen is None else {"threshold": screen}
        result.report(arguments.report, **options, above=arguments.above, below=arguments.below)
    return text


def _output_tables(result: Result, arguments: Namespace) -> dict[str, Records]:
    """Return the distribution and the responses, if they were asked for."""
    readings = result._readings
    tables: dict[str, Records] = {}
    above, below, levels = arguments.above, arguments.below, arguments.quantile or []
    if arguments.distribution or levels or above is not None or below is not None:
        levels = sorted({*USUAL_QUANTILES, *levels})
        tables["distribution"] = distribution_table(readings, levels, above, below)
    if arguments.response:
        tables["responses"] = response_table(readings, arguments.response)
    return tables


def _position(text: str) -> object:
    """Read ``2.5``, ``48,2`` or ``lat=48,lon=2``."""
    parts = [[word.strip() for word in part.rpartition("=")] for part in text.split(",")]
    values = [_coordinate(value) for *_, value in parts]
    if all(name for name, *_ in parts):
        return {name: value for (name, *_), value in zip(parts, values, strict=True)}
    return values if len(values) > 1 else values[0]


def _coordinate(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
