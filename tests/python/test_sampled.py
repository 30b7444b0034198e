import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dgsi
from problems import correlations, mixed_margins, two_outputs

FEW = 2**12


def pair(n, rng):
    a, b = rng.normal(size=(2, n))
    return np.column_stack([a, 0.6 * a + 0.8 * b])


def test_draws_from_a_gaussian_copula_give_its_indices():
    copula = dgsi.Inputs(dgsi.GaussianCopula(mixed_margins(), correlations(0.6, -0.5, 0.2)))
    block = dgsi.Sampled(copula.names, lambda n, rng: copula.sample(n, rng=rng), draws=2**18)
    found, exact = (dgsi.analyze(two_outputs, law, n=2**14, rng=0) for law in (block, copula))
    for name in copula.names:
        assert found.first[name].value == pytest.approx(exact.first[name].value, abs=0.005)
        assert found.total[name].value == pytest.approx(exact.total[name].value, abs=0.005)
    assert len(dgsi.plan(block).learnt) == 3


def test_large_atoms_keep_their_probabilities():
    def draw(n, rng):
        wind = rng.normal(size=n)
        return {"wind": wind, "power": np.clip(wind + rng.normal(size=n), -0.5, 1)}

    inputs = dgsi.Inputs(dgsi.Sampled(["wind", "power"], draw, draws=2**17))
    for wind in -1.5, -0.5, 0.5, 1.5:
        power = inputs.sample(40_000, given={"wind": wind}, rng=0)[:, 1]
        shares = [np.mean(power == -0.5), np.mean(power <= 0.2), np.mean(power < 1)]
        assert shares == pytest.approx(stats.norm(wind).cdf([-0.5, 0.2, 1]), abs=0.012)


def test_a_few_draws_beside_an_atom():
    def draw(n, rng):
        return np.column_stack([rng.normal(size=n), np.maximum(rng.normal(size=n), 2)])

    inputs = dgsi.Inputs(dgsi.Sampled(["a", "b"], draw, draws=FEW))
    b = inputs.sample(10_000, given={"a": 0}, rng=0)[:, 1]
    assert np.mean(b > 2) == pytest.approx(stats.norm.sf(2), abs=0.01)


def test_the_gap_between_two_modes_stays_empty():
    def banana(n, rng):
        a = rng.normal(size=n)
        return {"a": a, "b": a**2 + 0.2 * rng.normal(size=n)}

    inputs = dgsi.Inputs(dgsi.Sampled(["a", "b"], banana, draws=2**17))
    a = inputs.sample(5000, given={"b": 2}, rng=0)[:, 0]
    assert np.mean(a > 0) == pytest.approx(0.5, abs=0.05)
    assert np.mean(np.abs(a) < 1) < 0.005


@pytest.mark.parametrize("form", [dict, pd.DataFrame, lambda c: np.column_stack([c["k"], c["x"]])])
def test_text_makes_labels_and_sorted_rows_do_no_harm(form):
    def draw(n, rng):
        kind = np.where(np.arange(n) < n / 2, "sand", "clay")
        return form({"x": rng.random(n) + (kind == "sand"), "k": kind})

    inputs = dgsi.Inputs(dgsi.Sampled(["k", "x"], draw, draws=2**15))
    assert inputs._labels == {"k": ("clay", "sand")}
    assert inputs.sample(200, given={"x": 1.5}, rng=0)[:, 0].all()
    result = dgsi.analyze(lambda x: x[:, 1], inputs, subsets=["k"], rng=0)
    assert result.first["k"].value == pytest.approx(0.75, abs=0.01)


def test_columns_in_another_case_are_matched_by_name():
    def draw(n, rng):
        return pd.DataFrame({"B": 10 + rng.random(n), "A": rng.random(n)})

    a, b = dgsi.Inputs(dgsi.Sampled(["a", "b"], draw, draws=FEW)).sample(50, rng=0).T
    assert a.max() < 2 < b.min()


def test_threads_change_nothing():
    def draw(n, rng):
        return np.column_stack([pair(n, rng), rng.integers(3, size=n)])

    one, two = (
        dgsi.analyze(two_outputs, dgsi.Sampled([*"abc"], draw, draws=FEW), n=64, rng=0, threads=k)
        for k in (1, 2)
    )
    assert [one.total[name].value for name in "abc"] == [two.total[name].value for name in "abc"]


def test_a_condition_far_from_the_draws_is_refused():
    inputs = dgsi.Inputs(dgsi.Sampled(["a", "b"], pair, draws=FEW))
    with pytest.raises(ValueError, match="b = 9 is impossible or too rare: 4,096 draws gave from"):
        inputs.sample(1, given={"b": 9})


def test_a_constant_member_and_a_single_one():
    block = dgsi.Sampled(["a", "k"], lambda n, rng: {"a": rng.random(n), "k": [2] * n}, draws=FEW)
    alone = dgsi.Sampled(["z"], lambda n, rng: rng.random(n), draws=FEW)
    result = dgsi.analyze(lambda x: x.sum(axis=1), dgsi.Inputs(block, alone), rng=0)
    assert [result.first[name].value for name in "akz"] == pytest.approx([0.5, 0, 0.5], abs=0.02)


@pytest.mark.parametrize(
    ("draw", "error", "message"),
    [
        ("pair", TypeError, "draw must be a function"),
        (lambda n: 0, ValueError, r"draw\(n, rng\) of 'a', 'b' raised TypeError"),
        (lambda n, rng: None, ValueError, "each of 'a', 'b', but returned None"),
        (lambda n, rng: pair(n, rng).T, ValueError, r"returned shape \(2, 9\). Transpose it"),
        (lambda n, rng: rng.random((n, 3)), ValueError, r"shape \(9, 2\).*'a', 'b'.*\(9, 3\)"),
        (lambda n, rng: pair(9, rng), ValueError, r"draw\(4096, rng\) must return shape"),
        (lambda n, rng: {"a": rng.random(n)}, ValueError, "no column 'b'"),
        (lambda n, rng: {"a": rng.random(n), "b": 1}, ValueError, "9 values of 'b'"),
        (lambda n, rng: pair(n, rng) * [1, np.nan], ValueError, "NaN or infinity for 'b'"),
        (lambda n, rng: pair(n, rng) * 1j, TypeError, "real numbers or labels for 'a'"),
        (lambda n, rng: [[1, f"x{i}"] for i in range(n)], ValueError, "'b' 4,096 labels"),
    ],
)
def test_a_faulty_sampler_is_refused(draw, error, message):
    with pytest.raises(error, match=message):
        dgsi.Sampled(["a", "b"], draw, draws=FEW)


def test_a_sampler_that_ignores_its_seed_is_noticed():
    own = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="other rows for the same seed"):
        dgsi.Sampled(["a", "b"], lambda n, rng: pair(n, own), draws=FEW)


def test_specs_tell_samplers_and_seeds_apart():
    def spec(draw, rng=0):
        return dgsi.Sampled(["a", "b"], draw, rng, draws=FEW)._spec()

    assert spec(pair) == spec(lambda n, rng: pair(n, rng).tolist())
    assert spec(pair, 1) != spec(pair) != spec(lambda n, rng: pair(n, rng) * [1, 1.001])
