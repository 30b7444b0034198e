import io
import math
import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np
import pytest

import dgsi
from dgsi._execution.scheduler import Scheduler
from dgsi._models.placeholders import Filler
from dgsi._models.printed import read_printed
from running_helpers import INPUTS, analyze, needs_awk, needs_posix, numbers, one_run

PYTHON = [sys.executable, "-SI", "-c"]
AWK = ["awk", "-v", "a={a}", "-v", "b={b}", "-v", "c={c}"]
FORMULA = 'printf "%.17g\\n", 3 * a + a * b + c'


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Work in an empty folder, and return the one that holds the runs' folders."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    return tmp_path / "tmp"


@needs_awk
def test_arguments_carry_every_digit(scratch):
    assert numbers(analyze(dgsi.Command([*AWK, f"BEGIN {{ {FORMULA} }}"]))) == numbers(analyze())
    assert not any(scratch.iterdir())


@needs_awk
def test_a_template_and_an_output_file_with_workers():
    Path("case.in.template").write_text("{a} {b} {c}\n")
    Path("solve.awk").write_text(f'{{ a = $1; b = $2; c = $3; print 7; {FORMULA} > "y.out" }}')
    command = dgsi.Command(
        ["awk", "-f", "solve.awk", "case.in"], templates="case.in.template", output_file="y.out"
    )
    assert numbers(analyze(command, workers=2)) == numbers(analyze())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_a_template_keeps_its_other_bytes(encoding):
    text = '{"é": {débit}, "k": {k:5.1f}, "n": {n}, "as is": "{{k}} {other}"}\r\n'
    Path("in").write_bytes(text.encode(encoding))
    copy = Path("copy").absolute()
    script = f"import shutil; shutil.copy('deck/x', {str(copy)!r}); print(1)"
    dgsi.Command([*PYTHON, script], templates={"deck/x": "in"})(débit=0.1, k=2.25, n=3.0)
    filled = '{"é": 0.1, "k":   2.2, "n": 3, "as is": "{k} {other}"}\r\n'
    assert copy.read_bytes() == filled.encode(encoding)


@pytest.mark.parametrize("name", ["a; rm x", "$(touch x)", "=cmd()", "$a_b$", "self", "a.b[0]"])
def test_no_shell_sees_a_name_or_an_argument(name):
    script = f"import sys; assert sys.argv[2:] == [{name!r}]; print(sys.argv[1])"
    assert dgsi.Command([*PYTHON, script, f"{{{name}}}", name])(**{name: -1e-300}) == -1e-300


def test_a_failure_shows_the_inputs_and_the_end_of_the_errors(scratch):
    script = "import sys; open('log', 'w'); sys.exit('\\n'.join(map('line {}'.format, range(99))))"
    with pytest.raises(dgsi.ModelError) as caught:
        analyze(dgsi.Command([*PYTHON, script, "{a}", "{b}", "{c}"]))
    message = str(caught.value)
    point = dgsi.Design(INPUTS, rng=1).points()[0]
    assert f"exit status 1 at a={float(point[0])!r}" in message
    assert "line 98" in message
    assert "line 50" not in message
    (kept,) = scratch.iterdir()
    assert str(kept) in message


@needs_posix
def test_a_time_out_stops_the_program_and_its_children():
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    command = dgsi.Command(["sh", "-c", 'sleep 60 > "$0" & wait', "./pipe"], timeout=1)
    with pytest.raises(dgsi.ModelError, match=r"timed out after 1 s at a=1\.0"):
        command(a=1)
    # The pipe gives its end once no child holds it.
    assert select.select([reader], [], [], 30)[0]
    assert os.read(reader, 1) == b""
    os.close(reader)


@needs_posix
def test_an_interruption_just_as_the_program_starts_stops_it(monkeypatch):
    processes, start = [], subprocess.Popen

    def interrupted_start(*arguments, **options):
        processes.append(start(*arguments, **options))
        signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
        return processes[0]

    monkeypatch.setattr(subprocess, "Popen", interrupted_start)
    # Not SIGINT, which a test run in the background ignores.
    handler = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            dgsi.Command(["sleep", "5"])()
    finally:
        signal.signal(signal.SIGUSR1, handler)
    assert processes[0].returncode == -signal.SIGKILL


@needs_awk
def test_failed_runs_are_dropped_and_leave_no_folder(scratch):
    command = dgsi.Command([*AWK, f'BEGIN {{ if (a < 0.1) {{ print > "x"; exit 3 }}; {FORMULA} }}'])
    with pytest.warns(UserWarning, match="exit status 3"):
        result = analyze(command, on_failure="drop")
    with pytest.warns(UserWarning, match="NaN"):
        expected = analyze(
            lambda a, b, c: math.nan if a < 0.1 else one_run(a, b, c),
            call="rows",
            on_failure="drop",
        )
    assert numbers(result) == numbers(expected)
    assert not any(scratch.iterdir())


@needs_awk
def test_named_outputs_are_picked_from_a_log():
    command = dgsi.Command([*AWK, f'BEGIN {{ printf "y = "; {FORMULA}; print "seconds: 4" }}'])
    assert numbers(analyze(command, n=2, outputs=["y"])) == numbers(analyze(n=2))


def program(code):
    """Return a solver in Python, which has its inputs in a, b and c."""
    start = "import sys; a, b, c = map(float, sys.argv[1:]); "
    return dgsi.Command([*PYTHON, start + code, "{a}", "{b}", "{c}"])


@pytest.mark.parametrize("batch", [1, 16])
def test_a_number_in_the_log_of_a_failed_run_is_not_its_output(batch, monkeypatch):
    monkeypatch.setattr(Scheduler, "_batch_size", lambda self: batch)
    first = float(dgsi.Design(INPUTS, rng=1).points()[0, 0])
    fragile = program(f"print(100); print('y = %r' % c if a == {first!r} else 'no convergence')")
    # When the study resumes, the failed run comes first, and noisy=True repeats no stored one.
    for _ in range(2):
        with pytest.raises(dgsi.ModelError, match=r"bare numbers at a=.*, but named outputs in"):
            analyze(fragile, n=2, outputs=["y"], study="study", noisy=True)
    stored = [np.load(io.BytesIO(p.read_bytes()))["values"] for p in Path("study/runs").iterdir()]
    assert 100 not in np.concatenate(stored)


def test_a_study_of_one_named_output_does_not_pass_for_that_of_another():
    both = program("print('y =', a); print('z =', c)")
    analyze(both, n=2, effects="total", outputs=["y"], study="study")
    with pytest.raises(ValueError, match="has the outputs 'y', not 'z'"):
        analyze(both, n=2, effects="total", outputs=["z"], study="study", same_model=True)


@needs_posix
@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        ("./solver {a}", {}, TypeError, r"\['./solver', '{a}'\]"),
        (["x", "{a}", "{b}", "{cc}"], {}, ValueError, "unknown input 'cc'; did you mean 'c'"),
        (["x"], {}, ValueError, "takes no input"),
        (["x"], {"templates": "none"}, ValueError, "no file 'none'"),
        (["x"], {"output_file": "../y"}, ValueError, "inside the run's folder"),
        (["x"], {"timeout": 0}, ValueError, "positive"),
        (["./absent", "{a}{b}{c}"], {}, dgsi.ModelError, "cannot start the program './absent'"),
        (["echo", "x{a}{b}{c}"], {}, dgsi.ModelError, "no outputs in its standard output"),
        (["echo", "{a}{b}{c}"], {"output_file": "y"}, dgsi.ModelError, "did not write y"),
    ],
)
def test_mistakes_are_explained(arguments, options, error, message):
    with pytest.raises(error, match=message):
        analyze(dgsi.Command(arguments, **options))


@needs_posix
def test_an_input_without_a_placeholder_is_pointed_out():
    with pytest.warns(UserWarning, match="no placeholder for 'b', 'c'"):
        assert analyze(dgsi.Command(["echo", "{a}"]), n=4).total["c"].value == 0


@needs_awk
def test_a_study_notices_a_changed_command_but_not_a_move(tmp_path, monkeypatch):
    def run(*extra, **options):
        return analyze(dgsi.Command([*AWK, "-f", "s.awk", *extra], **options), n=2, study="study")

    Path("old").mkdir()
    monkeypatch.chdir("old")
    Path("s.awk").write_text(f"BEGIN {{ {FORMULA} }}")
    expected = numbers(run())
    monkeypatch.chdir(shutil.copytree(".", tmp_path / "new"))
    assert numbers(run(timeout=99)) == expected
    with pytest.raises(ValueError, match=r"its command was .*, and is now .*'more'"):
        run("more")
    Path("s.awk").write_text("BEGIN { print a }")
    with pytest.raises(ValueError, match="program, templates or output file have changed"):
        run()


@pytest.mark.parametrize(
    ("text", "names", "expected"),
    [
        ("1.5\n", [], 1.5),
        ("solver 2.1\nstep: 3\n  -1.5D+02\r\nDone.\n", [], -150),
        ("1, 2.5;3\t4", [], [1, 2.5, 3, 4]),
        ("0\nresults\n1\n2\n", [], [1, 2]),
        ("[1] 0.25 NA", [], [0.25, math.nan]),
        ("[1. 2.]", [], [1, 2]),
        ("100\n0.5", ["y"], 0.5),
        ("100\n0.5", ["y", "z"], [100, 0.5]),
        ("1,5;2,5", [], [1.5, 2.5]),
        ("1,5", ["y"], 1.5),
        ("1,5", ["y", "z"], [1, 5]),
        ("7\nstress = 1e3 MPa\nmass: 2, cost=3", [], {"stress": 1000, "mass": 2, "cost": 3}),
        ("y = 1\ny = 2\n9", ["y"], {"y": 2}),
        ("4\nseconds: 9", ["y"], 4),
        ('start\n{"y": 1, "note": "ok", "z": [1, 2]}', [], {"y": 1, "z": [1, 2]}),
        ("y,z\n1,2\n", ["z"], {"z": 2}),
        ("y,z\n1,2\n", [], {"y": 1, "z": 2}),
        ("y z\n1 2\n", ["z", "y"], {"z": 2, "y": 1}),
        ("Converged, writing results\n1.0 2.0\n", [], [1, 2]),
        ("0.5\n-nan(ind)", ["y"], math.nan),
        ("y = 1\ny = -1.#IND00", [], {"y": math.nan}),
        ("3\nend\n0.1234567-101", [], 0.1234567e-101),
        ("t,y\n1,2\n2,*****", ["y"], {"y": math.nan}),
        ("1.5\n*****\n*** 2 ***", [], 1.5),
        ("y = *****\ny = 2\ny: converged\nmesh = fine", [], {"y": 2}),
        ("y = a + b\n1.5", ["y"], 1.5),
    ],
)
def test_forms_of_output(text, names, expected):
    np.testing.assert_equal(read_printed(text, names, has_grid=False), expected)


@pytest.mark.parametrize(
    ("text", "names", "message"),
    [
        ("1,5", [], "one number or two"),
        ("x = 1", ["y"], "no output 'y'"),
        ("*****", [], "no number"),
        ("y = 1\ny = *****", [], "no plain number for 'y'"),
        ("y = 1\ny = diverged", ["y"], "'y = diverged' gives no plain number"),
        ("100\ny: 1.5 +/- 0.1", ["y"], "no plain number for 'y'"),
    ],
)
def test_doubtful_output_is_refused(text, names, message):
    with pytest.raises(ValueError, match=message):
        read_printed(text, names, has_grid=False)


def test_a_whole_number_format_refuses_a_fraction():
    assert Filler(["k"]).fill("{k:03d}", {"k": 7.0}) == "007"
    with pytest.raises(ValueError, match="whole numbers"):
        Filler(["k"]).fill("{k:d}", {"k": 7.5})


def test_a_label_never_reaches_the_shell_that_windows_gives_a_batch_file(monkeypatch):
    command = dgsi.Command(["solve.bat", "{soil}"])
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr("shutil.which", lambda program: program)
    with pytest.raises(Exception, match="label 'silt & clay' as part of a command"):
        command(soil="silt & clay")
