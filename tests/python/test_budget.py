"""analyze(..., budget=...): indices and honest intervals from few runs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import dgsi
from dgsi._estimator import emulated
from problems import (
    REFERENCES,
    decaying,
    ishigami,
    linear,
    normal,
    numbered,
    reference_errors,
    student,
    uniform,
)
from running_helpers import Counted


@pytest.fixture(autouse=True)
def smaller_designs(monkeypatch):
    # Summing the emulator takes most of the time, and is then still good to about 0.001.
    monkeypatch.setattr(emulated, "_MOST_ROWS", 2**13)


def values(estimates):
    return np.array([estimate.value for estimate in estimates.values()])


def covers(estimates, truths):
    return [e.low <= truth <= e.high for e, truth in zip(estimates.values(), truths, strict=True)]


def test_ishigami_from_64_runs(monkeypatch):
    monkeypatch.undo()
    model, inputs = ishigami()
    counted = Counted(model)
    result = dgsi.analyze(counted, inputs, budget=64, subsets="pairs", rng=0)
    assert len(counted.seen) == result.n_runs == 64
    assert np.abs(reference_errors("ishigami", result)).max() < 0.003
    assert result.emulator.q2 > 0.999
    assert result.unexplained is None
    assert "space-filling" in str(result)


def test_both_norms_of_two_outputs():
    result = dgsi.analyze(*student(), budget=70, subsets="pairs", rng=0)
    assert np.abs(reference_errors("student", result)).max() < 0.005


def test_shapley_effects_and_totals_alone():
    shapley = dgsi.analyze(*linear(), budget=20, subsets="all", rng=0).shapley
    np.testing.assert_allclose(values(shapley), [0.1042, 0.4182, 0.4776], atol=0.002)
    totals = dgsi.analyze(*linear(), budget=20, effects="total", rng=0).total
    expected = [REFERENCES["linear"][name]["total"][0] for name in totals]
    np.testing.assert_allclose(values(totals), expected, atol=0.002)


def test_intervals_cover_a_kinked_model_and_are_not_idle():
    damping = np.array([0, 1, 4])
    parts = 1 / (3 * (1 + damping) ** 2)
    truth = parts / (np.prod(1 + parts) - 1)

    def model(x):
        return np.prod((np.abs(4 * x - 2) + damping) / (1 + damping), axis=1)

    inputs = numbered(*[uniform()] * 3)
    firsts = [dgsi.analyze(model, inputs, budget=48, rng=seed).first for seed in range(4)]
    assert np.mean([covers(first, truth) for first in firsts]) >= 0.9
    assert np.sqrt(np.mean([(values(first) - truth) ** 2 for first in firsts])) < 0.015
    assert np.mean([e.high - e.value for first in firsts for e in first.values()]) < 0.1


def test_missed_variance_widens_the_intervals_and_does_not_shrink_the_indices():
    def model(x):
        return x[:, 0] + 0.5 * np.sin(1e5 * x[:, 1])

    with pytest.warns(UserWarning, match="looks like noise.*noisy=True"):
        result = dgsi.analyze(model, numbered(*[normal()] * 4), budget=100, subsets="all", rng=0)
    truth = [8 / 9, 1 / 9, 0, 0]
    assert values(result.shapley).sum() == pytest.approx(1)
    assert all(covers(result.shapley, truth))
    assert all(covers({name: result.first[name] for name in result.shapley}, truth))


def test_a_model_that_cannot_be_learnt_says_what_budget_would_help():
    def model(x):
        return np.sin(1e5 * (x[:, 0] + np.pi * x[:, 1]))

    inputs = numbered(uniform(), uniform())
    with pytest.warns(UserWarning, match=r"intervals are wide.*budget of about 3,000 runs"):
        result = dgsi.analyze(model, inputs, budget=60, rng=0)
    assert all(covers(result.first, [0, 0]) + covers(result.total, [1, 1]))
    counted = Counted(model)
    result = dgsi.analyze(counted, inputs, budget=3000, rng=0, emulator="polynomial")
    assert 2400 < result.n_runs <= len(counted.seen) <= 3000
    assert "pick-freeze" in str(result)
    np.testing.assert_allclose(values(result.total), 1, atol=0.1)


def test_rows_that_cannot_use_the_space_filling_runs_keep_to_the_budget():
    ordered = dgsi.Constrained({"a": uniform(), "b": uniform()}, lambda x: x[:, 0] < x[:, 1])
    inputs = dgsi.Inputs(ordered, {"c": uniform()})
    counted = Counted(lambda x: np.sin(x @ [1e4, 1.7e4, 2.3e4]))
    result = dgsi.analyze(counted, inputs, subsets=["b"], budget=2048, emulator="polynomial", rng=0)
    assert "pick-freeze" in str(result)
    assert result.n_runs <= len(counted.seen) <= min(result.n_runs + 2, 2048)


def test_the_noise_of_a_noisy_model_goes_to_no_input():
    rng = np.random.default_rng(0)

    def model(x):
        return x[:, 0] + rng.normal(size=len(x))

    inputs = dgsi.GaussianCopula(numbered(normal(), normal()), 0.5)
    result = dgsi.analyze(model, inputs, budget=250, noisy=True, rng=0)
    assert all(covers(result.first, [0.5, 0.125]) + covers(result.total, [0.5, 0.125]))
    assert result.unexplained.low < 0.5 < result.unexplained.high < result.unexplained.low + 0.25


def test_the_order_of_labels_means_nothing(monkeypatch):
    monkeypatch.undo()
    worth = np.array([4.0, 1, 9, 2, 7, 3])
    soil = dgsi.marginal("categorical", values=list("abcdef"))
    inputs = {"soil": soil, "x": uniform()}
    result = dgsi.analyze(lambda x: worth[x[:, 0].astype(int)] * x[:, 1], inputs, budget=40, rng=0)
    variance = np.mean(worth**2) / 3 - worth.mean() ** 2 / 4
    expected = np.array([worth.var() / 4, worth.mean() ** 2 / 12]) / variance
    np.testing.assert_allclose(values(result.first), expected, atol=0.003)


def test_levels_of_a_count_that_no_run_has_reached_do_not_mislead():
    levels = np.arange(40)
    chances = stats.poisson(2).pmf(levels)
    square, mean = chances @ np.tanh(levels) ** 2, chances @ np.tanh(levels)
    expected = np.array([square - mean**2, mean**2]) / (2 * square - mean**2)
    inputs = numbered(stats.poisson(2), normal(1))
    result = dgsi.analyze(lambda x: np.tanh(x[:, 0]) * x[:, 1], inputs, budget=100, rng=1)
    np.testing.assert_allclose(values(result.first), expected, atol=0.005)


def test_a_wild_guess_far_beyond_the_runs_does_not_decide_the_indices():
    inputs = dgsi.StudentCopula(numbered(*[stats.t(6)] * 4), decaying(4, 0.4), df=6)

    def waves(x):
        a, b, c, d = x.T
        return np.column_stack([a + np.sin(b) * c, np.tanh(a * d) + 0.3 * b])

    result = dgsi.analyze(waves, inputs, budget=64, rng=6)
    plain = dgsi.analyze(waves, inputs, n=2**15, rng=0)
    assert values(result.first) == pytest.approx(values(plain.first), abs=0.05)
    assert values(result.total) == pytest.approx(values(plain.total), abs=0.05)


def test_an_input_that_no_run_has_varied_is_named():
    inputs = numbered(normal(), stats.bernoulli(0.002))
    with pytest.warns(UserWarning, match="No run has the rarer values of 'x2'"):
        dgsi.analyze(lambda x: x.sum(axis=1), inputs, budget=20, rng=0)


def test_curves_match_their_closed_form():
    grid = np.linspace(0, 1, 30)

    def curves(x):
        return x[:, [0]] * grid + x[:, [1]] ** 2 * (1 - grid) / np.sqrt(2)

    result = dgsi.analyze(curves, numbered(normal(), normal()), budget=30, grid=grid, rng=0)
    np.testing.assert_allclose(values(result.first), 0.5, atol=0.005)


def test_a_tolerance_stops_early():
    counted = Counted(linear()[0])
    result = dgsi.analyze(counted, linear()[1], budget=1000, tolerance=0.02, rng=0)
    assert len(counted.seen) == result.n_runs == 32
    with pytest.warns(UserWarning, match="Did not reach the tolerance.*50 runs"):
        dgsi.analyze(*linear(), budget=50, tolerance=1e-9, rng=0)


def test_a_failed_run_costs_that_run_alone():
    def model(x):
        return np.where(x[:, 0] > 0.8, np.nan, x[:, 0] + 2 * x[:, 1])

    with pytest.warns(UserWarning, match="1[23] of the 64 runs failed"):
        result = dgsi.analyze(
            model, numbered(uniform(), uniform()), budget=64, on_failure="drop", rng=0
        )
    np.testing.assert_allclose(values(result.first), [0.2, 0.8], atol=0.002)
    assert result.failures.first["x1"].value > 0.9


@settings(max_examples=5, deadline=None, derandomize=True)
@given(budget=st.integers(16, 40), power=st.integers(-100, 100))
def test_any_budget_and_any_units_give_the_same_indices(budget, power):
    model, inputs = linear()
    result = dgsi.analyze(lambda x: (model(x) + 1e6) * 10.0**power, inputs, budget=budget, rng=0)
    expected = [REFERENCES["linear"][name]["first"] for name in inputs.names]
    np.testing.assert_allclose(values(result.first), expected, atol=0.002)


def test_neither_threads_nor_two_steps_change_a_bit():
    model, inputs = ishigami()
    design = dgsi.Design(inputs, budget=50, rng=0, threads=1)
    direct = dgsi.analyze(model, inputs, budget=50, rng=0, threads=2)
    assert design.analyze(model(design.points()))._records() == direct._records()


def test_too_small_a_budget_is_refused_before_any_run_and_a_constant_model_after():
    with pytest.raises(ValueError, match="the least that would do is 24"):
        dgsi.analyze(lambda x: 1 / 0, numbered(*[normal()] * 10), budget=23)
    with pytest.raises(dgsi.ModelError, match="constant"):
        dgsi.analyze(lambda x: 0 * x[:, 0] + 192.53, numbered(normal()), budget=20)
