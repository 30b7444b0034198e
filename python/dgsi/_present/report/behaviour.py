"""How uncertain an output is, and which way each input moves it, in plain sentences."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dgsi._models.field import GRID, format_position
from dgsi._present.plots.distribution import fan_of, histogram_of
from dgsi._present.plots.responses import central_points
from dgsi._present.report.words import amount, percent, quoted, series
from dgsi._readings.behaviour import Behaviour, limit_words
from dgsi._readings.distribution import Cdf
from dgsi._readings.lookup import NotEstimatedError
from dgsi._readings.readings import Readings
from dgsi._readings.responses import Response

MOST_DESCRIBED = 4
_MOST_VALUES = 4
# A smaller rise or fall, as a share of the output's standard deviation, is not worth a sentence.
_NOTABLE = 0.1
_CLEAR_TREND = 4.0  # standard errors
_FEW_RUNS = 100


def on_uncertainty(readings: Readings, limits: dict[str, float]) -> Iterator[str]:
    """Describe the distribution of one output, and how often it is within any `limits`."""
    behaviour = Behaviour(readings, averaged=True)
    cdf = behaviour.cdf()
    mean, sd = cdf.moments
    subject = _subject(readings, in_full=True)
    subject = subject[0].upper() + subject[1:]
    bars = histogram_of(cdf)
    if bars.discrete and len(bars.left) <= _MOST_VALUES:
        chances = zip(np.unique(cdf.knots), bars.probability, strict=True)
        yield f"{subject} is {series([f'{v:.6g} in {100 * p:.3g}% of cases' for v, p in chances])}."
    elif np.ptp(central := cdf.quantile(np.array([0.05, 0.95]))) == 0:
        usual = central[0]
        share = cdf.level(usual, inclusive=True)[0] - cdf.level(usual, inclusive=False)[0]
        yield (
            f"{subject} is {usual:.6g} in {100 * share:.3g}% of cases. The runs range from "
            f"{amount(cdf.knots[0], sd)} to {amount(cdf.knots[-1], sd)}."
        )
    else:
        # A heavy tail makes the standard deviation a poor guide to the digits that matter.
        scale = min(sd, np.ptp(cdf.quantile(np.array([0.25, 0.75]))) or sd)
        low, median, high = (amount(q, scale) for q in cdf.quantile(np.array([0.05, 0.5, 0.95])))
        yield f"{subject} lies between {low} and {high} in 9 cases of 10. Its median is {median}."
    if sd:
        estimate = behaviour.distribution.mean
        margin = f" (known to ±{estimate.high - mean:.2g})" * bool(estimate.high - mean > sd / 100)
        yield f"Its mean is {amount(mean, sd)}{margin}, its standard deviation {amount(sd, sd)}."
    if limits:
        chance = behaviour.distribution.probability(**limits)
        value, low, high = (f"{100 * p:.3g}%" for p in (chance.value, chance.low, chance.high))
        yield f"It is {limit_words(limits)} in {value} of cases (between {low} and {high})."
    if cdf.runs < _FEW_RUNS:
        yield f"That rests on only {cdf.runs} outcomes, so the true range may well be wider."
    if len(readings.shape) == 1:
        positions, quantiles = fan_of(Behaviour(readings))
        widest = int((quantiles[:, -1] - quantiles[:, 0]).argmax())
        low, high = quantiles[widest, [0, -1]]
        dim = next(iter(readings.about.cells.sizes))
        yield (
            f"It is most uncertain at {f'{dim} = ' * (dim != GRID)}"
            f"{format_position(positions[widest])}, where it lies between "
            f"{amount(low, high - low)} and {amount(high, high - low)} in 9 cases of 10."
        )


def on_directions(readings: Readings) -> Iterator[str]:
    """Describe one output's responses to its strongest inputs."""
    behaviour = Behaviour(readings, averaged=True)
    cdf, subject = behaviour.cdf(), _subject(readings)
    flat, dependent = [], False
    for name in behaviour.strongest_inputs()[:MOST_DESCRIBED]:
        response = behaviour.response(name)
        describe = _on_labels if response.x.dtype.kind == "U" else _on_curve
        if sentence := cdf.moments[1] and describe(response, quoted(name), subject, cdf):
            yield sentence
            column = readings.about.subsets.names.index(name)
            dependent |= any(column in block and len(block) > 1 for block in readings.about.blocks)
        else:
            flat.append(quoted(name))
    if flat:
        yield f"The mean changes little, or not clearly, with {series(flat)}."
    if dependent:
        yield (
            "Dependent inputs move together, and these changes include that. Changing one input "
            "while holding the others can have another effect."
        )


def _subject(readings: Readings, *, in_full: bool = False) -> str:
    name = readings.about.outputs[readings.outputs.start]
    is_array = len(readings.view.points(readings.about)) > 1
    place = readings.subject.removeprefix(name) * (in_full or not is_array)
    return "the average of " * is_array + quoted(name) + place


def _on_labels(response: Response, name: str, subject: str, cdf: Cdf) -> str:
    sd = cdf.moments[1]
    lowest, highest = response.value.argmin(), response.value.argmax()
    if not response.low[highest] - response.high[lowest] > _NOTABLE * sd:
        return ""
    top, bottom = (
        f"{quoted(response.x[i])} ({amount(response.value[i], sd)})" for i in (highest, lowest)
    )
    return f"On average, {subject} is highest when {name} is {top}, and lowest for {bottom}."


def _on_curve(response: Response, name: str, subject: str, cdf: Cdf) -> str:
    sd, runs = cdf.moments[1], int(cdf.runs)
    # An input that acts only in its far tail, as for a rare event, is described there.
    for tail in (0.04, 0.0):
        kept = central_points(response, tail)
        x, value, low, high = (
            a[kept] for a in (response.x, response.value, response.low, response.high)
        )
        least = max(_NOTABLE * sd, 0.1 * np.ptp(value))
        rises = (low - np.minimum.accumulate(high)).max() > least
        falls = (np.maximum.accumulate(low) - high).max() > least
        if rises or falls:
            break
    else:
        # No two points differ clearly, but together they may show a trend.
        ranks = np.cumsum(response.weight) - response.weight / 2 - 0.5
        trend = np.sqrt(12 * runs) * (response.weight * ranks) @ (value - value.mean()) / sd
        rises, falls = trend > _CLEAR_TREND, trend < -_CLEAR_TREND
        if not (rises or falls) or np.sign(trend) * (value[-1] - value[0]) < least:
            return ""
    places = [f"{v:.6g}" if response.discrete else amount(v, np.ptp(x)) for v in x]
    means = [amount(v, sd) for v in value]
    if rises != falls:
        return (
            f"Higher {name} {'raises' if rises else 'lowers'} {subject}: as {name} goes from "
            f"{places[0]} to {places[-1]}, the mean goes from {means[0]} to {means[-1]}."
        )
    top, bottom = value.argmax(), value.argmin()
    return (
        f"The effect of {name} changes direction. On average, {subject} is highest, at "
        f"{means[top]}, when {name} is near {places[top]}; and lowest, at {means[bottom]}, near "
        f"{places[bottom]}."
    )


def on_gain(readings: Readings, label: str, share: float) -> Iterator[str]:
    """Say what knowing a subset with this first-order index would do for one number."""
    if len(readings.outputs) > 1 or readings.shape or not 0.1 < share < 0.995:
        return
    try:
        sd = float(Behaviour(readings).distribution.sd.value)
    except NotEstimatedError:
        return
    yield (
        f"If {quoted(label)} were known exactly, the standard deviation would typically fall by "
        f"{percent(1 - (1 - share) ** 0.5)}, from {amount(sd, sd)} to "
        f"{amount(sd * (1 - share) ** 0.5, sd)}."
    )
