"""Which inputs drive the runs that fail."""

import pickle

import numpy as np
import pytest

import dgsi

UNIFORM = dgsi.marginal("uniform", low=0, high=1)
INPUTS = {"a": UNIFORM, "b": UNIFORM, "c": UNIFORM}


def failing(where):
    return lambda x: np.where(where(*x.T), np.nan, x[:, 0] + 3 * x[:, 1])


def dropping(model, expected, function=dgsi.analyze, **options):
    with pytest.warns(UserWarning, match=expected):
        return function(model, INPUTS, on_failure="drop", **{"rng": 1, **options})


def test_failures_in_a_region_are_named_and_have_indices(tmp_path):
    result = dropping(failing(lambda a, b, c: a > b), "depend on 'a', 'b', so .* biased")
    failures = pickle.loads(pickle.dumps(result)).failures
    for name, first, total in [("a", 1 / 3, 2 / 3), ("b", 1 / 3, 2 / 3), ("c", 0, 0)]:
        assert failures.first[name].value == pytest.approx(first, abs=0.02)
        assert failures.total[name].value == pytest.approx(total, abs=0.02)
    assert (failures.outputs, failures.failures) == (("failed",), None)
    result.report(tmp_path / "report.html")
    for text in (str(result), (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "the indices are biased" in " ".join(text.split())


def test_the_distribution_says_that_it_leaves_out_failed_runs():
    result = dropping(failing(lambda a, b, c: a > 0.5), "that of the runs that succeeded")
    assert "among the runs that succeeded" in str(result.distribution)
    assert result.distribution.mean.value == pytest.approx(0.25 + 1.5, abs=0.01)


def test_failures_that_a_study_remembers_say_how_to_try_them_again(tmp_path):
    limit = np.array([0.9])
    model = failing(lambda a, b, c: a > limit)
    dropping(model, "For example", n=64, study=tmp_path)
    limit[0] = 1
    dropping(model, "in an earlier call.*same_model=True", n=64, study=tmp_path)
    mended = dgsi.analyze(model, INPUTS, n=64, study=tmp_path, on_failure="drop", same_model=True)
    assert mended.dropped_rows == 0


def test_wide_outputs_and_doubling_give_the_same_failures():
    model = failing(lambda a, b, c: a > 0.9)
    plain = dropping(model, "depend on 'a',", n=256).failures
    wide = dropping(lambda x: np.outer(model(x), np.arange(1, 301)), "depend on 'a',", n=256)
    assert wide.failures.total == plain.total
    doubled = dropping(model, "depend on 'a',", n=64, tolerance=0.03)
    assert doubled.n > 64
    assert doubled.failures.first["a"].value == pytest.approx(1)


@pytest.mark.parametrize(
    ("where", "names"),
    [(lambda a, b, c: c > 0.998, "'c'"), (lambda a, b, c: (a > 0.5) ^ (c > 0.9), "'a'")],
)
def test_rare_and_lopsided_regions(where, names):
    dropping(failing(where), f"depend on {names}")


def test_a_region_that_no_input_shows_alone():
    where = failing(lambda a, b, c: ((a - 0.5) * (c - 0.5)) > 0.1)
    dropping(where, "depend on 'a', 'c', so")
    dropping(failing(lambda a, b, c: (a > 0.5) ^ (b > 0.5)), "depend on 'a', 'b', so")


@pytest.mark.parametrize("seed", range(5))
def test_random_failures_are_told_apart(seed):
    generator = np.random.default_rng(seed)
    model = failing(lambda a, b, c: generator.random(len(a)) < 0.01)
    result = dropping(model, "no input was found to drive the failures", rng=seed)
    assert result.failures is not None


def test_shapley_effects_of_failing():
    result = dropping(failing(lambda a, b, c: c > 0.8), "depend on 'c',", dgsi.shapley)
    # The model ignores c, so the rows that are left are as good as any.
    assert [e.value for e in result.shapley.values()] == pytest.approx([0.1, 0.9, 0], abs=0.01)
    assert [e.value for e in result.failures.shapley.values()] == pytest.approx([0, 0, 1])


def test_a_design_tells_the_same(tmp_path):
    model = failing(lambda a, b, c: a > b)
    dgsi.Design(INPUTS, rng=1, on_failure="drop").save(tmp_path / "design.json")
    design = dgsi.Design.load(tmp_path / "design.json")
    with pytest.warns(UserWarning, match="depend on 'a', 'b', so"):
        result = design.analyze(model(design.points()))
    assert result.failures.total == dropping(model, "biased").failures.total


def test_there_are_none_if_nothing_failed():
    assert dgsi.analyze(np.cosh, INPUTS, on_failure="drop", rng=1).failures is None
