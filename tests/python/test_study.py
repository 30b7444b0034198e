import errno
import functools
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import dgsi
from dgsi._execution import batch_runner, scheduler
from dgsi._study import stored_runs
from running_helpers import (
    INPUTS,
    REPEATS,
    ROLES,
    TOML,
    Counted,
    analyze,
    model,
    numbers,
    one_run,
)

HERE = Path(__file__).parent


@pytest.fixture
def study(tmp_path):
    return tmp_path / "study"


def stored(study):
    """Read the runs with NumPy alone, as the manual describes them."""
    runs = {}
    for path in sorted(study.glob("runs/*.npz")):
        with np.load(path, allow_pickle=False) as file:
            done = ~file["failed"]
            places = zip(file["labels"][file["role"][done]], file["row"][done], strict=True)
            ids = [f"{file['fingerprint']}-{label}-{row}" for label, row in places]
            runs.update(zip(ids, file["values"].tolist(), strict=True))
    return runs


def test_a_study_can_be_read_without_dgsi(study):
    result = analyze(study=study)
    design = dgsi.Design(INPUTS, n=16, rng=1)
    outputs = model(design.points())[:, None].tolist()
    assert stored(study) == dict(zip(design.run_ids, outputs, strict=True))
    assert json.loads((study / "study.json").read_text())["outputs"]["names"] == ["y"]
    assert numbers(dgsi.load(study / "result.dgsi")) == numbers(result) == numbers(analyze())


def test_no_run_is_made_twice(study):
    counted = Counted(interrupt_after=300)
    with pytest.raises(KeyboardInterrupt):
        analyze(counted, n=64, subsets=["a", "b"], study=study)
    counted.limit[0] = np.inf
    for options in (
        {"n": 64},
        {"n": 32},
        {"n": 64, "subsets": "all"},
        {"n": 256, "subsets": "all"},
    ):
        result = analyze(counted, **options, rng=None, study=study)
        assert numbers(result) == numbers(analyze(**options))
    assert len(counted.seen) - 4 * REPEATS == result.n_runs == len(stored(study))


KILLED = """
import os, sys
from running_helpers import analyze, one_run

def dying(a, b, c):
    left[0] -= 1
    if left[0] == 0:
        os._exit(9)
    return one_run(a, b, c)

left = [int(sys.argv[2])]
result = analyze(dying, call="rows", n=256, study=sys.argv[1])
print(-left[0])
"""


def test_a_killed_study_resumes_and_loses_little(study):
    def run(die_at):
        arguments = [sys.executable, "-c", KILLED, study, str(die_at)]
        path = os.pathsep.join([str(HERE), os.environ.get("PYTHONPATH", "")])
        environment = {**os.environ, "PYTHONPATH": path}
        return subprocess.run(arguments, env=environment, capture_output=True, text=True)

    kills = [1, 700, 450]
    assert [run(die_at).returncode for die_at in kills] == [9] * 3
    assert sum(kills) + int(run(0).stdout) < 1.1 * 256 * ROLES
    assert numbers(dgsi.load(study / "result.dgsi")) == numbers(analyze(n=256))


DYING = """
import os

def dying(a, b, c):
    with open("log", "a") as log:
        log.write(".")
    if os.path.getsize("log") == 700:
        os._exit(9)
    return 3 * a + a * b + c
"""


def test_killed_shapley_effects_resume(tmp_path):
    settings = """model = "model.py:dying"
        method = "shapley"
        call = "rows"
        max_runs = 2000
        seed = 1
        study = "study"
        on_failure = "drop"
    """
    (tmp_path / "model.py").write_text(DYING)
    (tmp_path / "p.toml").write_text(settings + TOML.partition("\n\n")[2])
    arguments = [sys.executable, "-m", "dgsi", "run", "p.toml"]
    statuses = [subprocess.run(arguments, cwd=tmp_path).returncode for _ in range(2)]
    assert statuses == [9, 0]
    result = dgsi.load(tmp_path / "study" / "result.dgsi")
    assert numbers(result) == numbers(dgsi.shapley(model, INPUTS, max_runs=2000, rng=1))
    assert (tmp_path / "log").stat().st_size < 1.05 * result.n_runs


def test_interrupted_shapley_effects_of_many_inputs_resume_on_threads(study):
    def summed(x):
        runs.append(len(x))
        if sum(runs) > 3000 and not stopped:
            stopped.append(runs.pop())
            raise KeyboardInterrupt
        return x.sum(axis=1) * x[:, 0]

    runs, stopped = [], []
    inputs = {f"x{i}": dgsi.marginal("uniform") for i in range(12)}
    with pytest.raises(KeyboardInterrupt):
        dgsi.shapley(summed, inputs, max_runs=8000, rng=1, study=study)
    with ThreadPoolExecutor(2) as executor:
        result = dgsi.shapley(summed, inputs, max_runs=8000, study=study, executor=executor)
    assert sum(runs) == result.n_runs + REPEATS
    assert numbers(result) == numbers(dgsi.shapley(summed, inputs, max_runs=8000, rng=1))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: data[: len(data) // 2],
        lambda data: b"",
        lambda data: bytes(len(data)),
        lambda data: data[: data.index(b"PK\1\2") - 3] + b"bad" + data[data.index(b"PK\1\2") :],
    ],
)
def test_a_damaged_file_costs_only_its_own_runs(study, spoil):
    analyze(Counted(), study=study)
    last = max(study.glob("runs/*.npz"))
    with np.load(last) as file:
        lost = len(file["row"])
    last.write_bytes(spoil(last.read_bytes()))
    with pytest.warns(UserWarning, match=f"{last.name} is damaged"):
        assert numbers(analyze(counted := Counted(), study=study)) == numbers(analyze())
    assert len(counted.seen) == lost + REPEATS


def test_a_full_disk_loses_nothing_that_was_stored(study, monkeypatch):
    def fsync(descriptor):
        if len(list(study.glob("runs/*.npz"))) == 9:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(OSError, match=r"No space left.*stored so far are safe"):
            analyze(Counted(), study=study)
    assert len(list(study.glob("runs/*"))) == 9
    before = len(stored(study))
    assert numbers(analyze(counted := Counted(), study=study)) == numbers(analyze())
    assert len(counted.seen) == 16 * ROLES - before + REPEATS


def test_small_files_are_merged(study, monkeypatch):
    monkeypatch.setattr(stored_runs, "_MERGED_FILES", 5)
    assert numbers(analyze(Counted(), study=study)) == numbers(analyze())
    assert len(list(study.glob("runs/*"))) < 20
    analyze(counted := Counted(), study=study)
    assert len(counted.seen) == REPEATS


def other_inputs(sd=2, correlation=0.6, name="a"):
    margins = {**INPUTS.blocks[1].margins, "b": dgsi.marginal("normal", mean=1, sd=sd)}
    return dgsi.Inputs(
        {name: INPUTS.blocks[0].margins["a"]}, dgsi.GaussianCopula(margins, correlation)
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rng": 2}, "its seed is 1, not 2"),
        ({"sampler": "random"}, "its sampler is 'sobol', not 'random'"),
        ({"inputs": other_inputs(sd=3)}, "its input 'b' has sd = 2, not 3"),
        ({"inputs": other_inputs(correlation=0.5)}, r"\['b', 'c'\] has correlation.*0.6.*0.5"),
        ({"inputs": other_inputs(name="z")}, "its inputs are"),
        ({"model": lambda x: model(x)}, "its model was 'model', and is now '<lambda>'"),
        ({"outputs": ["other"]}, "has the outputs 'stress', not 'other'"),
        ({"grid": [0, 1]}, "has the grid None"),
    ],
)
def test_another_problem_is_refused_and_the_study_is_untouched(study, change, message):
    call = {
        "model": model,
        "inputs": INPUTS,
        "n": 4,
        "rng": 1,
        "outputs": ["stress"],
        "study": study,
    }
    dgsi.analyze(**call)
    before = {path: path.read_bytes() for path in study.rglob("*.*")}
    with pytest.raises(ValueError, match=message):
        dgsi.analyze(**{**call, **change})
    assert {path: path.read_bytes() for path in study.rglob("*.*")} == before


def test_asking_for_some_of_the_outputs_shows_the_way_on(study):
    def two(x):
        return {"stress": model(x), "mass": x[:, 0]}

    analyze(two, study=study)
    with pytest.raises(
        ValueError, match=r"all of them.*result.output\('stress'\) \(--output stress"
    ):
        analyze(two, study=study, outputs=["stress"])
    result = analyze(two, study=study, outputs=["stress", "mass"]).output("stress")
    np.testing.assert_allclose(numbers(result), numbers(analyze()), rtol=1e-9)


def defined(helper="x[:, 0]", scale=1, comment=""):
    """Define a model as a notebook does, without a source file."""
    space = {"scale": scale}
    exec(
        f"def helper(x): return {helper}\n{comment}\ndef f(x, k=1): return scale * helper(x)", space
    )
    return space["f"]


def test_changed_source_is_refused_unless_the_user_vouches(study):
    analyze(defined(), n=4, study=study)
    analyze(defined(comment="# a remark\n"), n=4, study=study)
    for changed in (defined(helper="x[:, 1]"), functools.partial(defined(), k=2)):
        with pytest.raises(ValueError, match=r"source of its model 'f' has changed.*same_model"):
            analyze(changed, n=4, study=study)
    with pytest.raises(ValueError, match="scale from 1 to 2"):
        analyze(defined(scale=2), n=4, study=study)
    analyze(defined(helper="x[:, 0] + 0"), n=4, study=study, same_model=True)
    analyze(defined(helper="x[:, 0] + 0"), n=8, study=study)


def test_a_study_without_a_finished_run_binds_nobody(study):
    with pytest.raises(dgsi.ModelError, match="all failed"):
        analyze(lambda x: x.oops, study=study, on_failure="drop")
    assert numbers(analyze(study=study, rng=2)) == numbers(analyze(rng=2))


def test_failed_runs_are_made_again_unless_they_are_dropped(study):
    def flaky(a, b, c):
        calls.append(a)
        return 1 / 0 if a < broken[0] else one_run(a, b, c)

    calls, broken = [], [0.1]
    with pytest.raises(dgsi.ModelError, match="keeps the finished runs"):
        analyze(flaky, call="rows", study=study)
    for _ in range(2):
        with pytest.warns(UserWarning, match="bias"):
            analyze(flaky, call="rows", study=study, on_failure="drop")
    assert len(calls) == 16 * ROLES + 2 * REPEATS
    assert "ZeroDivisionError" in (study / "failures.txt").read_text()
    failed, broken[0] = sum(a < 0.1 for a in calls), 0
    assert numbers(analyze(flaky, call="rows", study=study)) == numbers(analyze())
    assert len(calls) == 16 * ROLES + 3 * REPEATS + failed


def test_a_batch_that_overruns_hands_back_its_rest(study, monkeypatch):
    def recorded(a, b, c):
        calls.append((a, b, c))
        return one_run(a, b, c)

    calls = []
    monkeypatch.setattr(batch_runner, "_OVERDUE_SECONDS", -1)
    monkeypatch.setattr(scheduler, "_LEAST_STORED_STEPS", 1)
    assert numbers(analyze(recorded, call="rows", study=study)) == numbers(analyze())
    assert len(calls) - REPEATS == len(list(study.glob("runs/*.npz"))) == 16 * ROLES


def test_a_model_can_ask_for_two_rows_at_least(study):
    def picky(x):
        sizes.append(len(x))
        return model(x) if x[:, 0].min() >= 0.1 else 1 / 0

    sizes, picky._least_rows = [], 2
    with pytest.warns(UserWarning, match="dropped"):
        analyze(picky, effects="total", study=study, on_failure="drop")
    assert min(sizes) == 2


def test_a_second_analysis_is_kept_out(study):
    def intruding(x):
        if not refusals:
            with pytest.raises(ValueError, match="in use"):
                analyze(study=study)
            command = [sys.executable, "-m", "dgsi", "analyze", study]
            refusals.append(subprocess.run(command, capture_output=True, text=True).stderr)
        return model(x)

    refusals = []
    assert numbers(analyze(intruding, study=study)) == numbers(analyze())
    assert "in use by another analysis" in refusals[0]


def test_folders_that_are_not_whole_studies(study):
    analyze(n=4, study=study)
    record = study / "study.json"
    text = record.read_text()
    for spoilt, message in [(text[:99], "damaged"), (text.replace('n": 1', 'n": 9', 1), "upgrade")]:
        record.write_text(spoilt)
        with pytest.raises(ValueError, match=message):
            analyze(study=study)
    with pytest.raises(ValueError, match="is a file"):
        analyze(study=record)
    record.unlink()
    with pytest.raises(ValueError, match=r"no study\.json"):
        analyze(study=study)


def test_stored_runs_serve_an_emulator_and_a_tolerance(study):
    options = {"n": 64, "emulator": "polynomial", "tolerance": 0.01}
    expected = analyze(**options)
    analyze(Counted(), n=expected.n, study=study)
    assert numbers(analyze(counted := Counted(), study=study, **options)) == numbers(expected)
    assert len(counted.seen) == REPEATS


def test_the_first_version_of_the_format_still_resumes(study):
    shutil.copytree(HERE / "fixtures" / "study_v1", study)
    result = analyze(counted := Counted(), n=32, rng=None, study=study, same_model=True)
    assert len(counted.seen) == 16 * ROLES + REPEATS
    np.testing.assert_allclose(numbers(result), numbers(analyze(n=32)), rtol=1e-9)
