"""How the command line reads a problem and runs it."""

import csv
import io
import json
import random
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dgsi
from command_line_helpers import Outcome
from dgsi._cli.problem import read_problem
from running_helpers import INPUTS, MODEL_FILE, TOML, analyze, needs_awk, numbers, one_run


def write_outputs(path, points="s/points.csv", keep=slice(None)):
    with Path(points).open() as file:
        rows = list(csv.DictReader(file))[keep]
    random.Random(0).shuffle(rows)
    lines = [f"{r['run']},{one_run(*(float(r[name]) for name in 'abc'))!r}" for r in rows]
    Path(path).write_text("\n".join(["run,y", *lines]))


def test_plan_needs_no_model(cli):
    plan = dgsi.plan(INPUTS, n=16)
    assert cli("plan case/p.toml", TOML.partition("\n")[2]).out == f"{plan}\n"
    document = json.loads(cli("plan case/p.toml --n 32 --format json").out)
    assert (document["n_runs"], len(document["representations"])) == (256, len(plan))
    assert "c,2,c:b" in cli("plan case/p.toml --format csv").out.splitlines()
    assert "model: the key is missing" in cli("run case/p.toml").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [('"{a}", "{bb}", "{c}"', "did you mean 'b'"), ('"{a}", "{b}"', "no placeholder for 'c'")],
)
def test_plan_points_out_a_faulty_command(cli, arguments, message):
    outcome = cli(
        "plan case/p.toml", f'command = ["solver", {arguments}]\n' + TOML.partition("\n")[2]
    )
    assert (outcome.status, outcome.out) == (0, f"{dgsi.plan(INPUTS, n=16)}\n")
    assert message in outcome.err


def test_shapley_with_a_budget_shows_the_way_on(cli):
    toml = TOML.replace("n = 16", 'method = "shapley"\nbudget = 50')
    assert 'write subsets = "all"' in cli("run case/p.toml", toml).err
    other = cli("run case/p.toml", toml.replace('method = "shapley"', 'subsets = "all"'))
    assert "Shapley" in other.out


def test_keys_are_the_arguments_of_analyze_and_flags_override_them(cli):
    keys = 'subsets = [["a", "b"], "c"]\neffects = "total"\nconfidence = 0.5\ncall = "rows"\n'
    code = "def model(a, b, c):\n    return 3 * a + a * b + c\n"
    outcome = cli("run case/p.toml --seed 0 --n 32 --format json", keys + TOML, code)
    options = {"subsets": [("a", "b"), "c"], "effects": "total", "confidence": 0.5}
    assert outcome.numbers == numbers(analyze(rng=0, n=32, **options))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seed", "sead", "unknown key 'sead'; did you mean 'seed'?"),
        ("seed", "rng", "it is called 'seed'"),
        ("[inputs]", "[input]", "unknown key 'input'; did you mean 'inputs'?"),
        ("sd = 2", "sdd = 2", "inputs.b: normal: unknown parameter 'sdd'; did you mean 'sd'?"),
        ('"uniform"', '"unifrom"', "did you mean 'uniform'?"),
        ("correlation", "corelation", "unknown key 'corelation'; did you mean 'correlation'?"),
        ('"c"]', '"cc"]', "unknown input 'cc'; did you mean 'c'?"),
        ("[[dependence]]", "[dependence]", "two brackets"),
        ("\n\n[[dep", "\nsubsets = 2\n[[dep", "'subsets' is misplaced under [inputs]"),
        ("0.6\n", "0.6\nworkers = 2\n", "'workers' is misplaced under [[dependence]]"),
        (
            "[[dep",
            '[inputs.d]\nfamily = "normal"\nn = 8\n[[dep',
            "'n' is misplaced under [inputs.d]",
        ),
        ("n = 16", 'n = "many"', "n must be a number"),
        ("n = 16", 'subsets = "pair"', "did you mean 'pairs'?"),
        ("n = 16", "timeout = 5", "needs 'command'"),
        ("n = 16", 'command = ["x"]', "not both"),
        ("n = 16", "n = 16\nn = 8", "appears twice"),
        ("n = 16", "independent = True", "independent = True\nHint: write true and false"),
        ("0.6", "0,6", "line 13, column 16)\n    correlation = 0,6\nHint: write numbers with"),
        ('"gaussian"', "\u201cgaussian\u201d", "straight quotes"),
        ('"gaussian"', "gaussian", "text needs quotes"),
        ("model.py:", "code\\model.py:", "write / for \\"),
        ("model.py:", "other.py:", "relative to the TOML file"),
        (":model", ":modle", "unknown function 'modle'; did you mean 'model'?"),
        (":model", "", "expected 'file.py:function'"),
        (TOML, "", "there are no inputs"),
    ],
)
def test_a_mistake_in_the_file_is_named(cli, old, new, message):
    assert old in TOML
    status, out, err = cli("run case/p.toml", TOML.replace(old, new))
    assert (status, out) == (2, "")
    assert message in err
    assert "Traceback" not in err


def test_files_that_are_absent_or_broken(cli):
    assert cli("run no.toml") == (2, "", "dgsi: error: no.toml: No such file or directory\n")
    assert "raised SyntaxError" in cli("run case/p.toml", code="def model(:").err
    status, _, err = cli("run case/p.toml", code="def model(x):\n    return x.oops")
    assert status == 1
    assert "[model.py, line 2]" in err
    with pytest.raises(dgsi.ModelError):
        cli("run case/p.toml --debug")


def test_a_file_from_notepad(cli):
    Path("case/p.toml").write_bytes(TOML.replace("\n", "\r\n").encode("utf-16"))
    assert cli("run case/p.toml --format json").numbers == numbers(analyze())


def test_only_the_result_is_on_standard_output(cli):
    Path("case/neighbour.py").write_text(MODEL_FILE)
    code = "import os, neighbour\nprint(1)\ndef model(x):\n"
    Path("case/model.py").write_text(code + "    os.write(1, b'2')\n    return neighbour.model(x)")
    command = [sys.executable, "-m", "dgsi", "run", "case/p.toml", "--format", "json", "--n", "15"]
    for flags in ([], ["--workers", "1"]):
        done = subprocess.run([*command, *flags], capture_output=True, text=True)
        assert Outcome(done.returncode, done.stdout, done.stderr).numbers == numbers(analyze())
        assert "dgsi: warning: n=15 was rounded up" in done.stderr


@needs_awk
def test_an_external_program_is_found_beside_the_file(cli):
    Path("case/in.tpl").write_text("{a} {b} {c}")
    Path("case/s.awk").write_text('{ printf "%.17g", 3 * $1 + $1 * $2 + $3 > "out" }')
    keys = 'command = ["awk", "-f", "s.awk", "in"]\ntemplates = ["in.tpl"]\noutput_file = "out"\n'
    outcome = cli("run case/p.toml --n 4 --format json", keys + TOML.partition("\n")[2])
    assert outcome.numbers == numbers(analyze(n=4))


def test_sample_then_analyze_then_report(cli):
    assert f"Wrote 128 points to {Path('s/points.csv')}" in cli("sample case/p.toml --study s").out
    with Path("s/points.csv").open() as file:
        header, *rows = csv.reader(file)
    design = dgsi.Design(INPUTS, n=16, rng=1)
    assert header == ["run", "a", "b", "c"]
    assert [row[0] for row in rows] == design.run_ids
    assert [list(map(float, row[1:])) for row in rows] == design.points().tolist()
    assert "no result yet" in cli("report s").err

    write_outputs("1.csv", keep=slice(50))
    write_outputs("2.csv", keep=slice(50, None))
    assert cli("analyze s --format json 2.csv 1.csv").numbers == numbers(analyze())
    assert cli("report s --format json").numbers == numbers(analyze())
    assert "<html" in Path("s/report.html").read_text(encoding="utf-8")
    assert "are repeated" in cli("analyze s 1.csv 2.csv 1.csv").err


def test_a_larger_n_asks_only_for_the_new_points(cli):
    seed = json.loads(
        cli("sample case/p.toml --study s --format json", TOML.replace("seed = 1", "")).out
    )["seed"]
    write_outputs("1.csv")
    cli("sample case/p.toml --study s --n 32")
    status, _, err = cli("analyze s 1.csv")
    assert status == 2
    assert "128 of the 256 runs are missing" in err
    assert "missing.csv" in err
    write_outputs("2.csv", points="s/missing.csv")
    assert cli("analyze s 1.csv 2.csv --format json").numbers == numbers(analyze(n=32, rng=seed))
    assert f"its seed is {seed}, not 5" in cli("sample case/p.toml --study s --seed 5").err


def test_a_study_knows_its_model_by_the_whole_file(cli):
    toml = 'study = "s"\n' + TOML
    assert cli("run case/p.toml", toml, "K = 1\n" + MODEL_FILE).status == 0
    assert cli("run case/p.toml", code="K = 1  # A remark.\n\n" + MODEL_FILE).status == 0
    assert "--same-model" in cli("run case/p.toml", code="K = 2\n" + MODEL_FILE).err
    stored = cli("run case/p.toml --same-model --format json", code="def model(x): raise OSError")
    assert stored.numbers == numbers(analyze())
    again = cli("analyze case/s --confidence 0.5 --format json")
    assert again.numbers == numbers(analyze(confidence=0.5))


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_goes_on(cli, stop):
    Path("case/model.py").write_text(
        "import os, signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "calls = []\ndef model(x):\n    calls.append(1)\n"
        f"    if len(calls) == 9 and os.path.exists('stop'): signal.raise_signal({int(stop)})\n"
        + MODEL_FILE.partition("\n")[2]
    )
    Path("stop").touch()
    command = [sys.executable, "-m", "dgsi", "run", "case/p.toml", "--study", "s"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 130
    assert done.stderr == "dgsi: interrupted; the same command goes on from here\n"
    assert "runs of the study" in cli("analyze s").err
    Path("stop").unlink()
    assert cli("run case/p.toml --study s --format json").numbers == numbers(analyze())


def test_names_stay_text_in_the_points(cli):
    toml = TOML.replace("\na = ", '\n"=cmd(), x" = ')
    out = cli("sample case/p.toml --study s --format csv", toml).out
    assert next(csv.reader(io.StringIO(out)))[1] == "'=cmd(), x"
    assert (
        "rename the input"
        in cli("sample case/p.toml --study t", TOML.replace("\na =", "\nRun =")).err
    )


def test_tolerance_and_emulator(cli):
    outcome = cli("run case/p.toml --n 64 --tolerance 0.02 --emulator polynomial --format json")
    assert outcome.numbers == numbers(analyze(n=64, tolerance=0.02, emulator="polynomial"))
    document = json.loads(outcome.out)
    assert (document["converged"], document["emulator"]["name"]) == (True, "polynomial")


def test_the_beam_example_drives_its_solver(cli):
    shutil.copytree(Path(__file__).parents[2] / "docs" / "examples" / "beam", "beam")
    problem = Path("beam/beam.toml")
    problem.write_text(problem.read_text().replace('["python3"', f"[{json.dumps(sys.executable)}"))

    def deflection(x):
        modulus, horizontal, vertical = x.T
        return np.hypot(vertical / 3.5**2, horizontal / 2.5**2) / modulus

    expected = dgsi.analyze(deflection, read_problem(Path("beam/beam.toml")).inputs, n=2, rng=1)
    outcome = cli("run beam/beam.toml --n 2 --format json")
    assert json.loads(outcome.out)["outputs"] == ["deflection"]
    np.testing.assert_allclose(outcome.numbers, numbers(expected), rtol=1e-5)


NOISY_FILE = """\
import numpy as np
generator = np.random.default_rng(0)
def model(x):
    return x[:, 2] + generator.normal(size=len(x))
"""


def test_noise_is_noticed_and_left_out_on_request(cli):
    assert "noisy=True (--noisy)" in cli("run case/p.toml --n 4096", code=NOISY_FILE).err
    for line, toml in [("--noisy", TOML), ("", 'noisy = true\nsubsets = "Singles"\n' + TOML)]:
        outcome = cli(f"run case/p.toml --n 16384 --format JSON {line}", toml=toml)
        assert json.loads(outcome.out)["unexplained"]["value"] == pytest.approx(0.5, abs=0.03)
    assert "160 model runs" in cli("plan case/p.toml").out


def test_the_inputs_that_drive_failures_are_named(cli):
    code = "def model(x):\n    return [c if a < 0.8 else float('nan') for a, _, c in x]\n"
    outcome = cli("run case/p.toml --n 256 --on-failure drop --save r.dgsi", code=code)
    assert dgsi.load("r.dgsi")._about.details["flags"] == "--n 256 --on-failure drop"
    assert "the failures depend on 'a', so the indices are biased" in " ".join(outcome.out.split())


def test_a_study_that_has_shown_noise_goes_on_warning_of_it(cli):
    code = (
        "import numpy as np\ngenerator = np.random.default_rng(0)\n"
        "def model(x):\n    return x[:, 1] + 2 * generator.normal(size=len(x))\n"
    )
    assert "not repeatable" in cli("run case/p.toml --n 256 --study s", code=code).err
    assert "not repeatable" in cli("analyze s").err
    assert "not repeatable" in cli("report s").out
    # This leaves no room for a repeat.
    assert "not repeatable" in cli("run case/p.toml --n 256 --max-runs 2048 --study s").err
    assert "not repeatable" not in cli("run case/p.toml --n 256 --noisy --study s").err
