"""The output's distribution and its responses, against closed forms."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import dgsi
from problems import normal, uniform

PAIR = dgsi.GaussianCopula({"a": normal(), "b": normal()}, 0.5)
SUM = stats.norm(0, np.sqrt(3))


def add(x):
    return x[:, 0] + x[:, 1]


def covers(estimate, truth):
    return (estimate.low <= truth) & (truth <= estimate.high)


def numbers(result):
    distribution, response = result.distribution, result.response("a")
    estimates = [distribution.mean, distribution.sd, distribution.quantile(0.9), response]
    return np.concatenate([np.ravel([e.value, e.low, e.high]) for e in estimates])


def from_table(model, rows, seed, **options):
    x = dgsi.Inputs(PAIR).sample(rows, rng=seed)
    x = x[np.argsort(x[:, 0])]
    return dgsi.analyze_data({"a": x[:, 0], "b": x[:, 1]}, model(x), rng=seed, **options)


def by_design(seed):
    design = dgsi.Design(PAIR, rng=seed)
    return design.analyze(add(design.points()))


@pytest.mark.parametrize(
    "method",
    [
        lambda seed: dgsi.analyze(add, PAIR, rng=seed),
        lambda seed: dgsi.analyze(add, PAIR, effects="total", subsets=["b"], rng=seed),
        lambda seed: dgsi.shapley(add, PAIR, rng=seed),
        by_design,
        lambda seed: dgsi.analyze(add, PAIR, budget=100, rng=seed),
        lambda seed: from_table(add, 100, seed, inputs=PAIR),
    ],
)
def test_a_sum_of_correlated_normals(method):
    result = method(1)
    distribution, response = result.distribution, result.response("a")
    assert distribution.mean.value == pytest.approx(0, abs=0.01)
    assert distribution.sd.value == pytest.approx(1.732, abs=0.01)
    assert distribution.quantile(0.95).value == pytest.approx(2.849, abs=0.05)
    assert distribution.probability(above=2).value == pytest.approx(SUM.sf(2), abs=0.005)
    between = distribution.probability(above=-1, below=3)
    assert between.value == pytest.approx(SUM.cdf(3) - SUM.cdf(-1), abs=0.005)
    x = np.linspace(-2, 2, 41)
    assert_allclose(np.interp(x, response.x, response.value), 1.5 * x, atol=0.06)


@pytest.mark.parametrize("options", [{"n": 256}, {"n": 500, "sampler": "random"}])
def test_intervals_and_bands_cover(options):
    hits = []
    for seed in range(100):
        result = dgsi.analyze(add, PAIR, rng=seed, **options)
        distribution, response = result.distribution, result.response("b")
        hits.append(
            [
                covers(distribution.mean, 0),
                covers(distribution.sd, SUM.std()),
                covers(distribution.quantile(0.95), SUM.ppf(0.95)),
                covers(distribution.probability(above=5), SUM.sf(5)),
                covers(response, 1.5 * response.x).mean(),
            ]
        )
    assert np.mean(hits, axis=0).min() >= 0.9


@pytest.mark.parametrize(
    ("margin", "effect"),
    [
        (normal(), np.square),
        (uniform(), lambda x: np.sin(12 * x)),
        (uniform(), lambda x: 2.0 * (x > 0.3)),
        (stats.cauchy(), np.arctan),
        (stats.t(5), lambda x: x),
        (stats.lognorm(1.5), np.log),
        (stats.poisson(3), np.sqrt),
    ],
)
def test_a_response_is_the_conditional_mean_and_has_the_first_order_variance(margin, effect):
    result = dgsi.analyze(lambda x: effect(x[:, 0]) + x[:, 1], {"a": margin, "b": normal()}, rng=2)
    response = result.response("a")
    error = np.abs(response.value - effect(response.x))
    assert response.weight @ (error < 0.06) > 0.95
    assert response.weight @ covers(response, effect(response.x)) > 0.95
    assert np.median(response.high - response.low) < 0.35
    variance = np.cov(response.value, aweights=response.weight, ddof=0)
    assert variance / result.distribution.sd.value**2 == pytest.approx(
        result.first["a"].value, abs=0.015
    )


@pytest.mark.parametrize(
    "method",
    [
        lambda model: dgsi.analyze(
            model, PAIR, budget=200, noisy=True, emulator="polynomial", rng=0
        ),
        lambda model: from_table(model, 300, 0, emulator="polynomial", inputs=PAIR),
        lambda model: from_table(model, 300, 0, emulator="polynomial", method="gaussian"),
    ],
)
def test_noise_belongs_to_the_distribution_and_not_to_the_response(method):
    noise = np.random.default_rng(0).normal
    result = pickle.loads(pickle.dumps(method(lambda x: add(x) + noise(size=len(x)))))
    sd, response = result.distribution.sd, result.response("a")
    assert 1.6 < sd.low < 2 < sd.high < 2.5
    assert response.weight @ covers(response, 1.5 * response.x) > 0.9
    assert np.median(response.high - response.low) < 1


def test_an_emulated_indicator_stays_one_and_has_wide_intervals():
    result = dgsi.analyze(lambda x: add(x) > 1, PAIR, budget=64, emulator="polynomial", rng=0)
    distribution = result.distribution
    assert [distribution.quantile(p).value for p in (0.5, 0.95)] == [0, 1]
    chance = distribution.probability(above=0)
    assert chance.low < SUM.sf(1) < chance.high
    assert 0.05 < chance.high - chance.low < 0.4


@pytest.mark.parametrize("sign", [1, -1])
def test_an_emulated_output_stays_on_the_bound_that_it_often_takes(sign):
    result = dgsi.analyze(lambda x: sign * np.maximum(add(x), 0), PAIR, budget=100, rng=0)
    distribution = result.distribution
    assert [distribution.quantile(0.5 - sign * gap).value for gap in (0.2, 0.49)] == [0, 0]
    beyond = distribution.probability(**{"above" if sign > 0 else "below": 0})
    assert covers(beyond, 0.5)
    assert beyond.value == pytest.approx(0.5, abs=0.05)


def test_a_text_column_of_data_keeps_its_labels():
    soil = np.tile(["clay", "sand"], 50)
    x = np.random.default_rng(0).normal(size=100)
    result = dgsi.analyze_data({"soil": soil, "x": x}, x + 5 * (soil == "sand"), rng=0)
    response = result.response("soil")
    assert response.x.tolist() == ["clay", "sand"]
    assert_allclose(response.value, [x[::2].mean(), x[1::2].mean() + 5])


def test_a_label_gets_a_point_for_each_level():
    worth = {"clay": 1, "sand": 2, "loam": 4}
    inputs = {"soil": dgsi.marginal("categorical", values=list(worth)), "x": uniform()}
    result = dgsi.analyze(lambda soil, x: worth[soil] * x, inputs, n=1024, call="rows", rng=0)
    response = pickle.loads(pickle.dumps(result)).response("soil")
    assert response.discrete
    assert response.x.tolist() == list(worth)
    assert_allclose(response.value, [0.5, 1, 2], atol=0.01)
    assert_allclose(response.weight, 1 / 3, atol=0.01)


def test_an_output_with_few_values_has_exact_quantiles_and_strict_thresholds():
    inputs = {"a": stats.binom(3, 0.5), "b": normal()}
    distribution = dgsi.analyze(lambda x: x[:, 0], inputs, n=256, rng=0).distribution
    assert [distribution.quantile(p).value for p in (0.1, 0.3, 0.7, 0.9)] == [0, 1, 2, 3]
    assert distribution.probability(above=2).value == pytest.approx(1 / 8)
    assert distribution.probability(below=2).value == pytest.approx(1 / 2)
    assert distribution.probability(above=1, below=3).value == pytest.approx(3 / 8)


def test_what_no_run_has_reached_is_not_ruled_out():
    distribution = dgsi.analyze(add, PAIR, n=64, rng=0).distribution
    unseen = distribution.probability(above=100)
    assert (unseen.value, unseen.low) == (0, 0)
    assert 3 / 128 < unseen.high < 6 / 128
    assert distribution.quantile(0.9999).high == np.inf


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from([1e-100, 1.0, -3.0, 1e100]), st.floats(0.02, 0.98), st.integers(0, 99))
def test_readings_follow_the_scale_and_invert_each_other(scale, p, seed):
    plain = dgsi.analyze(add, PAIR, n=128, rng=seed)
    scaled = dgsi.analyze(lambda x: scale * (add(x) + 1e4), PAIR, n=128, rng=seed)
    assert scaled.distribution.sd.high / abs(scale) == pytest.approx(plain.distribution.sd.high)
    assert_allclose(scaled.response("a").value / scale - 1e4, plain.response("a").value, atol=1e-6)
    quantile = scaled.distribution.quantile(p)
    assert quantile.low <= quantile.value <= quantile.high
    assert scaled.distribution.probability(below=quantile.value).value == pytest.approx(
        p, abs=0.005
    )


def test_a_functional_output_has_a_band_along_its_grid():
    grid = np.linspace(0, 2, 9)
    result = dgsi.analyze(lambda x: np.outer(add(x), grid), PAIR, grid=grid, rng=0)
    assert_allclose(result.distribution.quantile(0.95).value, SUM.ppf(0.95) * grid, atol=0.06)
    assert result.at(1).distribution.sd.value == result.distribution.sd.value[4]
    response = result.response("a")
    assert_allclose(response.value, 1.5 * np.outer(response.x, grid), atol=0.06)


def test_very_wide_outputs_say_what_is_left_out():
    grid = np.arange(2000.0)
    result = dgsi.analyze(lambda x: np.outer(add(x), 1 + grid), PAIR, n=16, grid=grid, rng=0)
    assert "512 evenly spaced values of the 2,000" in " ".join(str(result).split())
    assert np.isfinite(result.distribution.mean.value).sum() == 512
    with pytest.raises(ValueError, match=r"left out.*nearest that was kept is y at 0"):
        result.at(1).distribution  # noqa: B018


def test_no_number_depends_on_the_batches_or_on_how_n_was_reached():
    def curve(x):
        return np.outer(add(x), [1, 2, 3]) ** 2

    doubled = dgsi.analyze(add, PAIR, n=16, tolerance=0.03, rng=3)
    assert doubled.n > 16
    assert_array_equal(numbers(doubled), numbers(dgsi.analyze(add, PAIR, n=doubled.n, rng=3)))
    options = {"n": 256, "grid": [1, 2, 3], "rng": 3}
    batched = dgsi.analyze(curve, PAIR, on_failure="drop", **options)
    assert pickle.dumps(batched._source.output_summary().arrays()) == pickle.dumps(
        dgsi.analyze(curve, PAIR, **options)._source.output_summary().arrays()
    )


def test_a_saved_result_has_the_same_readings_and_stays_small(tmp_path):
    for n in (2**12, 2**17):
        result = dgsi.analyze(add, PAIR, n=n, rng=0)
        result.save(tmp_path / "result")
        assert_array_equal(numbers(dgsi.load(tmp_path / "result")), numbers(result))
        assert (tmp_path / "result").stat().st_size < 40_000


def test_a_result_of_the_first_release_says_why_it_has_none(tmp_path):
    result = dgsi.load(Path(__file__).parent / "fixtures" / "result-1.dgsi").output(0)
    result.save(tmp_path / "again")
    with pytest.raises(ValueError, match="earlier release"):
        dgsi.load(tmp_path / "again").distribution  # noqa: B018
    result.report(tmp_path / "report.html")
    assert "earlier release" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_failed_runs_are_left_out_and_have_responses_of_their_own():
    def model(x):
        return np.where(x[:, 0] > x[:, 1], np.nan, x[:, 0])

    with pytest.warns(UserWarning, match="dropped"):
        result = dgsi.analyze(model, {"a": uniform(), "b": uniform()}, on_failure="drop", rng=0)
    assert result.distribution.mean.value == pytest.approx(1 / 3, abs=0.005)
    failing = result.failures.response("a")
    assert_allclose(failing.value, failing.x, atol=0.02)


def test_a_law_whose_function_has_changed_gives_no_responses():
    factor = [1]
    law = dgsi.Transformed(PAIR, {"a": lambda a: factor[0] * a})
    result = dgsi.analyze(add, law, n=64, rng=0)
    factor[0] = 2
    with pytest.raises(ValueError, match="function in the inputs has changed"):
        result.response("a")


def test_a_design_without_its_inputs_has_a_distribution_alone(tmp_path):
    design = dgsi.Design(dgsi.Transformed(PAIR, {"a": np.exp}), n=256, rng=0)
    design.save(tmp_path / "design")
    result = dgsi.Design.load(tmp_path / "design").analyze(design.points()[:, 1])
    assert result.distribution.sd.value == pytest.approx(1, abs=0.03)
    with pytest.raises(ValueError, match=r"Design\.load\(path, inputs="):
        pickle.loads(pickle.dumps(result)).response("a")


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (lambda r: r.distribution, "choose an output first"),
        (lambda r: r.response("a"), "choose an output first"),
        (lambda r: r.output(0).response("A"), "did you mean 'a'"),
        (lambda r: r.output(0).distribution.quantile(95), "such as 0.95"),
        (lambda r: r.output(0).distribution.probability(), "above=, below="),
        (lambda r: r.output(0).distribution.probability(above=1, below=0), "two tails"),
    ],
)
def test_a_wrong_request_says_what_to_do(read, message):
    with pytest.raises((ValueError, TypeError), match=message):
        read(dgsi.analyze(lambda x: x, PAIR, n=16, rng=0))


@pytest.mark.filterwarnings("ignore:The emulator predicts only")
@pytest.mark.parametrize("seed", range(3))
def test_an_emulator_that_finds_nothing_keeps_the_distribution_of_the_runs(seed):
    design = dgsi.Design(PAIR, budget=100, noisy=True, rng=seed)
    y = np.random.default_rng(seed).random(100) < 0.15
    result = design.analyze(y, emulator="polynomial")
    assert result.distribution.mean.value == pytest.approx(y.mean(), abs=0.02)
