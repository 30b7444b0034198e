"""A study refuses a model whose outputs have changed, however the change came about."""

import functools
import json
import subprocess
import sys
import types
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import dgsi
from running_helpers import ROLES, TOML, Counted, analyze, model, needs_awk, numbers

OLD_AND_NEW = r"at a=.*, the output 'y' was -?\d.*, and is now -?\d"
AWK = ["awk", "-v", "a={a}", "-v", "b={b}", "-v", "c={c}"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(function, **options):
    return analyze(function, **{"study": "study", **options})


def refused(function, message, **options):
    """Check the refusal, and that it leaves every byte of the study."""
    before = {path: path.read_bytes() for path in Path("study").rglob("*.*")}
    with pytest.raises(ValueError, match=message):
        run(function, n=32, **options)
    assert {path: path.read_bytes() for path in Path("study").rglob("*.*")} == before


def integrate(x, scheme="euler"):
    return x[:, 0] if scheme == "euler" else x[:, 1]


def test_a_changed_text_argument():
    run(functools.partial(integrate, scheme="euler"))
    changed = functools.partial(integrate, scheme="rk4")
    refused(changed, f"argument 'scheme' of its model has changed; {OLD_AND_NEW}")
    refused(changed, "argument 'scheme'", noisy=True)
    assert "euler" not in Path("study/study.json").read_text()


@pytest.mark.parametrize("options", [{}, {"on_failure": "drop"}, {"workers": 1}])
def test_a_changed_array(options):
    def weighted(x):
        return (x * weights).sum(axis=1)

    weights = np.array([1.0, 0, 0])
    run(weighted)
    weights[2] = 1e-4
    refused(weighted, OLD_AND_NEW, **options)


def test_a_changed_data_file():
    def from_file(a, b, c):
        return a + float(Path("k.txt").read_text()) * b

    Path("k.txt").write_text("1")
    run(from_file, call="rows")
    Path("k.txt").write_text("2")
    refused(from_file, OLD_AND_NEW, call="rows")
    Path("k.txt").unlink()
    with ThreadPoolExecutor(2) as executor:
        options = {"call": "rows", "on_failure": "drop", "executor": executor}
        refused(from_file, "succeeded then fails now.*FileNotFoundError", **options)
    expected = analyze(lambda x: x[:, 0] + x[:, 1])
    assert numbers(run(from_file, call="rows", same_model=True)) == numbers(expected)


def test_a_changed_module_from_the_command_line():
    def dgsi_run(*flags):
        arguments = [
            sys.executable,
            "-B",
            "-m",
            "dgsi",
            "run",
            "p.toml",
            "--study",
            "study",
            *flags,
        ]
        return subprocess.run(arguments, capture_output=True, text=True)

    Path("p.toml").write_text(TOML)
    Path("model.py").write_text("import physics\ndef model(x): return physics.law(x)")
    Path("physics.py").write_text("def law(x): return x[:, 0]")
    assert dgsi_run().returncode == 0
    Path("physics.py").write_text("def law(x): return x[:, 1]")
    done = dgsi_run()
    assert done.returncode != 0
    assert "and is now" in done.stderr
    assert "--same-model" in done.stderr


def test_a_change_where_a_rare_event_happens():
    def damage(x):
        return np.maximum(x[:, 1] - 5, 0) * cost[0]

    cost = [1.0]
    with pytest.warns(UserWarning, match="rare event"):
        run(damage, n=1024)
    cost[0] = 2.0
    refused(damage, OLD_AND_NEW)


@pytest.mark.parametrize("offset", [0, 1e8])
@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_rounding_is_no_change(offset, kind):
    def rounded(x):
        y = (model(x) + offset * (kind is np.float64)).astype(kind)
        return np.nextafter(y, kind(direction[0]))

    direction = [np.inf]
    first = run(rounded)
    direction[0] = -np.inf
    assert numbers(run(rounded)) == numbers(first)


@needs_awk
@pytest.mark.parametrize(
    ("arguments", "name"),
    [(["-f", "s.tcl"], "s.tcl"), (["-f", "s.awk", "script=s.py"], "s.py"), (["-f", "s.x"], "s.x")],
)
def test_an_edited_script_whatever_the_outputs(arguments, name):
    for file in {arguments[1], name}:
        Path(file).write_text("#!/usr/bin/awk -f\nBEGIN { print a + b * c }\n")
    run(dgsi.Command([*AWK, *arguments]), n=2)
    run(dgsi.Command([*AWK, *arguments]), n=2)
    Path(name).write_text(Path(name).read_text() + "# edited\n")
    refused(dgsi.Command([*AWK, *arguments]), f"script '.*{name}' has changed")


@needs_awk
def test_a_log_among_the_arguments_may_change():
    Path("run.log").write_text("")
    command = dgsi.Command([*AWK, "-v", "to=run.log", "BEGIN { print a >> to; print a + b * c }"])
    assert numbers(run(command, n=2)) == numbers(run(command, n=2))
    assert Path("run.log").read_text()


def test_another_python_is_no_change_if_the_outputs_agree():
    def scaled(x):
        return scale[0] * model(x)

    scale, record = [1], Path("study/study.json")
    first = run(scaled)
    stored = json.loads(record.read_text())
    stored["model"] |= {"python": "3.9", "source": "other bytecode"}
    record.write_text(json.dumps(stored))
    refused(scaled, "Python 3.9", noisy=True)
    scale[0] = 2
    refused(scaled, OLD_AND_NEW)
    scale[0] = 1
    assert numbers(run(scaled)) == numbers(first)


def test_a_setting_that_changed_without_a_visible_effect_is_pointed_out():
    space = {"settings": (settings := types.ModuleType("settings")), "np": np}
    exec("def f(x): return np.minimum(x[:, 0], settings.CAP) + len(settings.MODE)", space)
    settings.CAP, settings.MODE = 5, "ab"
    run(space["f"])
    settings.CAP, settings.MODE = 6, "cd"
    with pytest.warns(UserWarning, match=r"settings\.CAP from 5 to 6; settings\.MODE"):
        run(space["f"])
    refused(space["f"], "settings.CAP", noisy=True)


def test_a_noisy_model_is_compared_by_its_signature():
    def noisy(x):
        return model(x) + 3 * generator.normal(size=len(x))

    generator = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="not repeatable"):
        first = run(noisy, n=256)
    # The study now knows of the noise.
    with pytest.warns(UserWarning, match="not repeatable"):
        assert numbers(run(noisy, n=256)) == numbers(first)

    run(noisy, max_runs=16 * ROLES, study="unchecked")
    with pytest.raises(ValueError, match="pass noisy=True"):
        run(noisy, study="unchecked")
    assert numbers(run(noisy, study="unchecked", noisy=True)) == numbers(
        run(noisy, study="unchecked", noisy=True)
    )


def test_the_repeated_runs_are_two_and_keep_within_max_runs():
    first = run(Counted())
    assert numbers(run(counted := Counted())) == numbers(first)
    assert len(set(counted.seen)) == len(counted.seen) == 2
    run(counted := Counted(), same_model=True, max_runs=16 * ROLES)
    assert not counted.seen
    assert run(counted := Counted(), n=32, max_runs=32 * ROLES).n_runs == 32 * ROLES
    assert len(counted.seen) == 16 * ROLES + 2


def test_a_limit_has_no_room_to_repeat_runs_that_the_call_does_not_use():
    run(Counted(), n=32)
    for path in Path("study/runs").glob("*.npz"):
        with np.load(path) as file:
            is_early = file["row"].min() < 16
        if is_early:
            path.unlink()
    with pytest.warns(UserWarning, match="by its fingerprint alone"):
        run(counted := Counted(), max_runs=16 * ROLES)
    assert len(counted.seen) == 16 * ROLES


def test_a_study_without_base_runs():
    def spend(function, **options):
        return dgsi.analyze(function, inputs, subsets=["b"], rng=1, study="study", **options)

    # In a constrained block, a subset that does not come first has base runs of its own.
    uniform = dgsi.marginal("uniform", low=0, high=1)
    inputs = dgsi.Constrained(dict.fromkeys("abc", uniform), lambda x: x[:, 0] < x[:, 1])
    spend(Counted(), n=16)
    spend(counted := Counted(), n=16, max_runs=64)
    assert len(counted.seen) == 2
    with pytest.warns(UserWarning, match="by its fingerprint alone"):
        spend(counted := Counted(), budget=40)
    assert len(counted.seen) == 40


def test_jitter_in_the_last_digits_is_not_taken_for_noise():
    def jittery(x):
        return scale[0] * model(x) * (1 + 1e-10 * generator.normal(size=len(x)))

    scale, generator = [1], np.random.default_rng(0)
    assert numbers(run(jittery)) == numbers(run(jittery))
    scale[0] = 2
    refused(jittery, OLD_AND_NEW)
