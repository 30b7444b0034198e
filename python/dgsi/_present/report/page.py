"""Putting the report together."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

from dgsi._present import html
from dgsi._present.report import figures
from dgsi._present.report.behaviour import on_directions, on_uncertainty
from dgsi._present.report.findings import findings_of
from dgsi._present.report.law import format_law
from dgsi._present.report.repeat import format_recipe
from dgsi._present.report.words import quoted
from dgsi._present.screening import Screening
from dgsi._present.summary import summary_of
from dgsi._readings.lookup import NotEstimatedError
from dgsi._readings.readings import Readings

_MOST_ROWS = 300
_MOST_DESCRIBED, _MOST_DRAWN = 40, 6
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: white;
  max-width: 58rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; line-height: 1.25; margin-bottom: 0 }
h2 { font-size: 1.25rem; margin-top: 2.4rem; border-bottom: 1px solid #ccc }
h3 { font-size: 1.05rem; margin: 1.6rem 0 0 }
li { margin: .4rem 0 }
table { border-collapse: collapse; margin: 1rem 0; font-size: .92rem; display: block;
  max-height: 36rem; overflow: auto; font-variant-numeric: tabular-nums; overflow-wrap: break-word }
th, td { padding: .2rem .8rem; vertical-align: top }
thead th { position: sticky; top: 0; background: white; box-shadow: inset 0 -1px #555 }
tbody th { font-weight: 500; max-width: 28rem }
tbody tr:nth-child(even) { background: #f3f5f7 }
figure { margin: 1.5rem 0; break-inside: avoid }
caption, figcaption { color: #555; font-size: .9rem }
img { max-width: 100% }
@media screen and (min-width: 48rem) { img { zoom: 1.15 } }
pre { background: #f3f5f7; padding: .8rem; white-space: pre-wrap; font-size: .85rem }
@media print { table { max-height: none } }
aside { border-left: 4px solid #E69F00; padding-left: .8rem }
"""


def format_report(readings: Readings, threshold: float, limits: dict[str, float]) -> str:
    """Return the whole page. It has no script, and it loads nothing."""
    summary = summary_of(readings, _MOST_ROWS)
    notes = summary.notes + ["Figures need matplotlib: run `pip install matplotlib`."] * (
        not figures.can_draw()
    )
    aside = f"<aside>{html.paragraphs(notes)}</aside>\n" * bool(notes)
    screening, fixing = _screen(readings, threshold)
    if len(readings.outputs) == 1:
        sections = _answers(readings, screening, limits, drawn=True)
    else:
        sections = _each_output(readings, threshold, limits)
        sections["All outputs together"] = (
            html.paragraphs(["Here each output counts by its variance, so large units weigh more."])
            + _bullets(findings_of(readings, screening))
            + "".join(figures.index_figures(readings))
        )
    sections |= {
        "Indices": html.format_tables(summary),
        f"What can be fixed, at a threshold of {threshold:g}": fixing,
        "Inputs": format_law(readings.about.inputs),
        "Repeating the run": format_recipe(readings.about),
    }
    body = aside + _headed(sections, "h2")
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>{html.text(summary.title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n"
        f"<h1>{html.text(summary.title)}</h1>\n{html.paragraphs([summary.cost])}{body}"
        "</body>\n</html>\n"
    )


def _each_output(readings: Readings, threshold: float, limits: dict[str, float]) -> dict[str, str]:
    sections = {}
    for number, one in enumerate(readings.each_output()[:_MOST_DESCRIBED]):
        screening = _screen(one, threshold)[0]
        answers = _answers(one, screening, limits, drawn=number < _MOST_DRAWN, brief=True)
        sections[f"Output {quoted(one.about.outputs[one.outputs.start])}"] = _headed(answers, "h3")
    if (more := len(readings.outputs) - len(sections)) > 0:
        remark = (
            f"{more:,} more are not described one by one; .output(name).report(path) does that."
        )
        sections["Further outputs"] = html.paragraphs([remark])
    return sections


def _answers(
    readings: Readings,
    screening: Screening | None,
    limits: dict[str, float],
    *,
    drawn: bool,
    brief: bool = False,
) -> dict[str, str]:
    """Answer the three questions about one output."""
    findings = _bullets(findings_of(readings, screening))
    if not readings.estimates.variances[
        readings.outputs.start, readings.view.points(readings.about)
    ].any():
        return {"What drives it": findings}

    def answer(
        words: Callable[[Readings], Iterable[str]], figure: Callable[[Readings], str]
    ) -> str:
        try:
            return _bullets(words(readings)) + (figure(readings) if drawn else "")
        except NotEstimatedError as error:
            return html.paragraphs([f"Not known: {error}."])

    pictures = figures.index_figures(readings, brief=brief) if drawn else ()
    return {
        "How uncertain it is": answer(
            partial(on_uncertainty, limits=limits), figures.distribution_figure
        ),
        "What drives it": findings + "".join(pictures),
        "Which way": answer(on_directions, figures.response_figure),
    }


def _screen(readings: Readings, threshold: float) -> tuple[Screening | None, str]:
    """Return the screening, if there can be one, and its section."""
    if "total" not in readings.shown:
        return None, ""
    try:
        screening = Screening(readings.estimates, readings.view, threshold)
    except NotEstimatedError as error:
        return None, html.paragraphs([f"This result cannot tell: {error}."])
    return screening, screening._table() + html.paragraphs(screening._notes())


def _bullets(sentences: Iterable[str]) -> str:
    return "<ul>\n" + "".join(f"<li>{html.text(line)}</li>\n" for line in sentences) + "</ul>\n"


def _headed(sections: dict[str, str], tag: str) -> str:
    return "".join(
        f"<{tag}>{html.text(heading)}</{tag}>\n{content}"
        for heading, content in sections.items()
        if content
    )
