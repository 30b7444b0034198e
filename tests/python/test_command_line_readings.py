"""What the command line shows of a result."""

import csv
import io
import json
import sys
from pathlib import Path

import pytest

import dgsi
from command_line_helpers import COLUMNS
from running_helpers import INPUTS, MODEL_FILE, TOML, analyze, model, numbers


def test_run_in_each_format(cli):
    expected = analyze()
    assert cli("run case/p.toml") == (0, f"{expected}\n", "")
    assert cli("run case/p.toml --format json").numbers == numbers(expected)
    header, *rows = csv.reader(io.StringIO(cli("run case/p.toml --format csv").out))
    assert header == COLUMNS
    assert [(*row[:2], *map(float, row[2:])) for row in rows] == expected._records()


def test_the_report_has_the_probability_that_was_asked_for(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    code = "def model(x):\n    return x[:, 0]\n"
    assert cli("run case/p.toml --n 4096 --above 0.5 --below 0.75 --report r.html", code=code).out
    assert "It is above 0.5 and below 0.75 in 25% of cases" in Path("r.html").read_text("utf-8")


def test_further_readings(cli):
    def curves(x):
        return [[[y, y * a], [a, y]] for y, a in zip(model(x), x[:, 0], strict=True)]

    code = (
        MODEL_FILE.replace("return", "y =")
        + "    return [[[v, v * w], [w, v]] for v, w in zip(y, a)]"
    )
    keys = 'outputs = ["u", "v"]\ngrid = { start = 0, stop = 2, count = 2 }\n'
    cli("run case/p.toml --save r.dgsi", keys + TOML, code)
    result = analyze(curves, outputs=["u", "v"], grid=[0, 2])
    for flags, expected in [
        ("--norm frobenius", result.frobenius()),
        ("--output v --at 2", result.output("v").at(2)),
    ]:
        assert cli(f"report r.dgsi {flags} --format json").numbers == numbers(expected)
    lines = cli("run case/p.toml --pointwise --format csv").out.splitlines()
    assert len(lines) == 1 + len(result._pointwise_records())


def test_screening_and_shapley_effects(cli):
    screening = analyze(independent=True).screen(0.3)
    assert cli("run case/p.toml", "screen = 0.3\n" + TOML).out.endswith(f"{screening}\n")
    assert json.loads(cli("run case/p.toml --screen 0.3 --format json", TOML).out)["screening"]
    toml = TOML.replace("n = 16", 'method = "shapley"\nmax_runs = 2000')
    expected = dgsi.shapley(model, INPUTS, max_runs=2000, rng=1)
    assert cli("run case/p.toml --format json", toml).numbers == numbers(expected)
    assert "does not take 'tolerance'" in cli("run case/p.toml --tolerance 0.1").err


def test_runs_are_not_lost_to_a_mistake_in_showing_them(cli):
    refused = cli("run case/p.toml --report no/r.html", code="raise SystemExit('loaded')")
    assert refused.err == "dgsi: error: --report: there is no folder no\n"
    status, _, err = cli("run case/p.toml --output z", code=MODEL_FILE)
    assert status == 2
    assert str(analyze()) in err


def test_the_distribution_and_responses_are_shown(cli):
    expected = analyze()
    shown = json.loads(
        cli("run case/p.toml --above 2 --quantile 0.9 --response b --format json").out
    )
    values = {row["statistic"]: row["value"] for row in shown["distribution"]}
    assert values["sd"] == expected.distribution.sd.value
    assert values["quantile 0.9"] == expected.distribution.quantile(0.9).value
    assert values["probability above 2"] == expected.distribution.probability(above=2).value
    assert [row["high"] for row in shown["responses"]] == expected.response("b").high.tolist()

    text = cli("run case/p.toml --distribution --plot responses r.png").out
    assert "first-order" in text
    assert "quantile 0.95" in text
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")
    assert cli("run case/p.toml --response a --format csv").out.startswith(
        "output,position,input,x"
    )
    assert "such as 0.95" in cli("run case/p.toml --quantile 95").err
    assert "did you mean 'map'" in cli("run case/p.toml --plot maps m.png").err


@pytest.mark.parametrize(
    ("key", "flags", "message"),
    [
        ("", "--above 2 --below 1", "no output is above 2 and below 1"),
        ("", "--response d", "unknown input 'd'"),
        ("", "--plot bars figure.docx", "'docx'"),
        ('method = "shapley"', "--screen 0.01", "Shapley effects alone"),
        ('method = "shapley"', "--norm frobenius", "Shapley effects alone"),
    ],
)
def test_a_reading_that_cannot_be_made_is_refused_before_any_run(cli, key, flags, message):
    outcome = cli(f"run case/p.toml --study s {flags}", toml=TOML.replace("n = 16", key))
    assert (outcome.status, Path("s").exists()) == (2, False)
    assert message in outcome.err


def test_a_field_is_shown_by_cell(cli):
    code = "def model(x):\n    return x[:, :2, None] * [1, 2, 3]\n"
    rows = csv.DictReader(io.StringIO(cli("run case/p.toml --pointwise --study s", code=code).out))
    totals = {
        (r["dim_0"], r["dim_1"]): r["value"]
        for r in rows
        if (r["subset"], r["effect"]) == ("a", "total")
    }
    assert totals == {(i, j): "1.0" if i == "0" else "0.0" for i in "01" for j in "012"}
    assert "y at dim_0 = 1, dim_1 = 2" in cli("analyze s --at dim_1=2,dim_0=1").out
    assert "y at dim_0 = 1, dim_1 = 2" in cli("analyze s --at 1,2").out


def test_failures_are_in_the_json(cli):
    code = (
        "import numpy\ndef model(x):\n    return numpy.where(x[:, 0] > 0.8, numpy.nan, x[:, 1])\n"
    )
    shown = json.loads(cli("run case/p.toml --n 64 --on-failure drop --format json", code=code).out)
    firsts = {row["subset"]: row["value"] for row in shown["failures"] if row["effect"] == "first"}
    assert firsts == {"a": 1, "b": 0, "c": 0}
