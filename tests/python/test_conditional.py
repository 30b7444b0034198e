import inspect

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import ndtri

import dgsi
from dgsi._inputs.conditional.families import family_laws
from dgsi._inputs.conditional.graph import Graph
from dgsi._inputs.families import FAMILIES
from problems import normal, uniform

KIND = dgsi.marginal("categorical", values=["small", "large"])
SIZES = {"small": uniform(10, 100), "large": uniform(100, 200)}


@pytest.fixture(scope="module")
def triangle():
    return dgsi.Inputs(dgsi.Conditional({"a": uniform(), "b": lambda a: stats.uniform(0, a)}))


@pytest.fixture(scope="module")
def normals():
    return dgsi.Inputs(dgsi.Conditional({"a": normal(), "b": lambda a: normal(0.6 * a, 0.8)}))


def test_a_range_that_depends_on_another_input(triangle):
    def model(x):
        assert (x[:, 1] <= x[:, 0]).all()
        return x

    result = dgsi.analyze(model, triangle, rng=0)
    assert result.output(1).first["a"].value == pytest.approx(3 / 7, abs=0.002)
    assert result.output(0).first["b"].value == pytest.approx(12 * np.log(4 / 3) - 3, abs=0.002)


def size_by_array(kind):
    return stats.uniform(np.where(kind == "small", 10, 100), np.where(kind == "small", 90, 100))


@pytest.mark.parametrize("size", [size_by_array, lambda kind: SIZES[kind]])
def test_a_range_that_depends_on_a_label(size):
    inputs = dgsi.Inputs(dgsi.Conditional({"kind": KIND, "size": size}))
    result = dgsi.analyze(lambda x: x[:, 1], inputs, rng=0)
    between, within = (150 - 55) ** 2 / 4, (90**2 + 100**2) / 24
    assert result.first["kind"].value == pytest.approx(between / (between + within), abs=0.002)
    assert (inputs.sample(500, given={"size": 150}, rng=0)[:, 0] == 1).all()
    assert (inputs.sample(500, given={"kind": "small"}, rng=0)[:, 1] < 100).all()
    for impossible in {"size": 250}, {"size": 150, "kind": "small"}:
        with pytest.raises(ValueError, match=r"size = \d+ is impossible"):
            inputs.sample(2, given=impossible)


def test_bayes_rule_gives_the_exact_quantiles(normals):
    u = np.random.default_rng(0).random((2000, 2))
    a, b = normals.representation("b")(u).T
    assert np.abs(a - 0.6 * b - 0.8 * ndtri(u[:, 1])).max() < 0.02
    assert stats.kstest(b, "norm").statistic == pytest.approx(
        stats.kstest(u[:, 0], "uniform").statistic, abs=0.001
    )


def test_bayes_rule_given_two_children():
    members = {"a": normal(), "b": lambda a: normal(a, 0.1), "c": lambda a: normal(-a, 0.2)}
    u = np.random.default_rng(0).uniform(0.01, 0.99, (500, 3))
    a, b, c = dgsi.Inputs(dgsi.Conditional(members)).representation(["b", "c"])(u).T
    scores = (a - (100 * b - 25 * c) / 126) * np.sqrt(126)
    assert scores == pytest.approx(ndtri(u[:, 2]), abs=0.02)


@pytest.mark.parametrize("survivors", [100, 500, 900])
def test_bayes_rule_for_a_few_of_many_whole_numbers(survivors):
    members = {"n": stats.randint(1, 1001), "k": lambda n: stats.binom(n, 0.995)}
    n = dgsi.Inputs(dgsi.Conditional(members)).sample(10_000, given={"k": survivors}, rng=0)[:, 0]
    assert stats.nbinom(survivors + 1, 0.995).cdf(np.arange(12)) == pytest.approx(
        [np.mean(n - survivors <= lost) for lost in range(12)], abs=0.015
    )


def test_bayes_rule_finds_every_mode():
    members = {"time": uniform(0, 6), "tide": lambda time: normal(np.sin(2 * np.pi * time), 0.05)}
    time = dgsi.Inputs(dgsi.Conditional(members)).sample(20_000, given={"tide": 0}, rng=0)[:, 0]
    assert np.bincount(time.astype(int)) / len(time) == pytest.approx([1 / 6] * 6, abs=0.015)


def test_a_condition_beyond_all_the_draws(normals):
    a = normals.sample(4000, given={"b": 7}, rng=0)[:, 0]
    assert stats.kstest(a, stats.norm(4.2, 0.8).cdf).pvalue > 0.001


def test_a_condition_beyond_the_reach_of_bayes_rule_is_refused(normals):
    with pytest.raises(ValueError, match="too rare to draw from"):
        normals.sample(10, given={"b": 20}, rng=0)


def test_a_fixed_parent_is_its_median_given_its_child(triangle):
    a, b = triangle.fix("a").sample(200, rng=0).T
    assert a == pytest.approx(np.sqrt(b), rel=0.01)
    a, b = triangle.fix("b").sample(200, rng=0).T
    assert b == pytest.approx(a / 2)


def test_a_chain_stays_in_its_support_where_it_is_learnt():
    def model(x):
        assert (np.diff(x) <= 0).all()
        return x[:, 0]

    members = {"a": uniform(), "b": lambda a: uniform(0, a), "c": lambda b: uniform(0, b)}
    block = dgsi.Conditional(members)
    # With t = -log(c), -log(a) / t is Beta(1, 2).
    t = stats.gamma(3).ppf((np.arange(10_000) + 0.5) / 10_000)
    expected = 12 * np.var(2 * (t - 1 + np.exp(-t)) / t**2)
    found = dgsi.analyze(model, block, rng=0).first["c"].value
    assert found == pytest.approx(expected, abs=0.003)
    draw = dgsi.Inputs(block).representation(["c", "b", "a"])
    model(draw(np.random.default_rng(0).random((5000, 3))))
    plan = dgsi.plan(block)
    assert plan.learnt == {("b", "a", "c"): ("b",), ("c", "b", "a"): ("c", "b")}
    assert "learnt  c, b" in str(plan)


def test_orders_that_follow_the_declared_one_are_exact_and_share_their_runs():
    block = dgsi.Conditional({"a": normal(), "b": normal(), "c": lambda a, b: normal(a * b, 1)})
    plan = dgsi.plan(block, ["a", "b"])
    assert (plan.learnt, plan.runs_per_row) == ({}, 6)
    assert "learnt" not in str(plan)
    result = dgsi.analyze(lambda x: x[:, 1] + x[:, 2], block, subsets=["a", "b"], n=2**14, rng=0)
    assert result.first["b"].value == pytest.approx(1 / 3, abs=0.005)
    assert result.total["a"].value == pytest.approx(1 / 3, abs=0.005)


def test_an_atom_outweighs_a_density():
    state = dgsi.marginal("categorical", values=["dry", "wet"])
    laws = {"dry": dgsi.marginal("constant", value=0), "wet": stats.expon()}
    inputs = dgsi.Inputs(dgsi.Conditional({"state": state, "rain": lambda state: laws[state]}))
    assert not inputs.sample(100, given={"rain": 0}, rng=0)[:, 0].any()
    assert inputs.sample(100, given={"rain": 0.01}, rng=0)[:, 0].all()


def test_a_class_of_a_continuous_member_is_accepted():
    members = {"a": normal(), "high": lambda a: dgsi.marginal("constant", value=1 * (a > 1))}
    a = dgsi.Inputs(dgsi.Conditional(members)).sample(2000, given={"high": 1}, rng=0)[:, 0]
    assert stats.kstest(a, stats.truncnorm(1, np.inf).cdf).pvalue > 0.001


def test_labels_that_depend_on_labels_and_on_numbers():
    def soil(kind):
        values = ["clay", "sand"] if kind == "small" else ["loam", "clay"]
        return dgsi.marginal("categorical", values=values, probabilities=[0.2, 0.8])

    def crop(x):
        return dgsi.marginal("categorical", values=["oats", "rye"], probabilities=[x, 1 - x])

    inputs = dgsi.Inputs(
        dgsi.Conditional({"kind": KIND, "soil": soil, "x": uniform(), "crop": crop})
    )
    assert inputs._labels["soil"] == ("clay", "sand", "loam")
    kind, _, x, _ = inputs.sample(4000, given={"soil": "clay", "crop": "oats"}, rng=0).T
    assert kind.mean() == pytest.approx(0.8, abs=0.02)
    assert stats.kstest(x, stats.beta(2, 1).cdf).pvalue > 0.001


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy's new distributions")
def test_scipys_new_distributions(normals):
    block = dgsi.Conditional({"a": normal(), "b": lambda a: stats.Normal(mu=0.6 * a, sigma=0.8)})
    drawn = [law.sample(50, given={"b": 1}, rng=0) for law in (dgsi.Inputs(block), normals)]
    assert drawn[0] == pytest.approx(drawn[1], abs=0.02)


PARAMETERS = {"low": 1, "mode": 2, "high": 4, "p": 0.3, "n": 5, "sd": 0.7, "rate": 1.5, "df": 4}
PARAMETERS |= {"values": [3, 1, 7], "probabilities": [0.2, 0.5, 0.3], "scale": 1.3, "beta": 3}
FORMS = [(family, form) for family, forms in FAMILIES.items() for form in forms]


@pytest.mark.parametrize(("family", "form"), FORMS)
@pytest.mark.parametrize("cut", [{}, {"truncate": (0.9, 3.5)}])
def test_every_family_means_the_same_with_arrays(family, form, cut):
    if family == "student" and abs(stats.t.cdf(stats.t.ppf(0.1015, 4), 4) - 0.1015) > 1e-13:
        pytest.skip("this SciPy's Student quantiles have fewer digits than are compared")
    numbers = {key: PARAMETERS.get(key, 2.0) for key in inspect.signature(form).parameters}
    levels = np.linspace(0.013, 0.987, 12)
    arrays = {k: v if isinstance(v, list) else np.full(12, v) for k, v in numbers.items()}
    expected = dgsi.marginal(family, **numbers, **cut).ppf(levels)
    assert family_laws(family, arrays | cut).quantile(levels) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("b", "error", "message"),
    [
        (lambda c: normal(c), ValueError, "'b' takes 'c', which is not an earlier member"),
        (lambda b: normal(b), ValueError, "'b' takes 'b'"),
        (lambda aa: normal(aa), ValueError, "'b' takes earlier members.*did you mean 'a'"),
        (lambda a: 2 * a, TypeError, "'b' must return a distribution.*not ndarray"),
        (lambda a: None, TypeError, "'b' must return a distribution.*not NoneType"),
        (lambda a: stats.norm, TypeError, "'b' must return.*a family without"),
        (lambda a: stats.norm(a[:, None]), ValueError, "law of 'b' must be numbers, or arrays"),
        (lambda a: stats.norm(a[:5]), ValueError, "law of 'b' must be numbers, or arrays"),
        (lambda a: stats.norm(0, a), ValueError, "'b' has invalid parameters at a = -"),
        (lambda a: normal(0, a), ValueError, "'b' has invalid parameters at a = -"),
        (lambda a: normal(max(a, 0)), ValueError, "'b' raised ValueError.*arrays of many rows"),
        (lambda a: normal(a - a.mean()), ValueError, "'b' gave two laws for one row"),
        (lambda a: dgsi.marginal("constant", value=a), ValueError, "'b' has no randomness"),
        (lambda a: dgsi.marginal("constant", value=a.clip(1)), ValueError, "'b' has no randomness"),
        (lambda a: dgsi.marginal("discrete", values=[0, a]), ValueError, "'b' .* only chooses"),
        (3, TypeError, "input 'b': expected a distribution"),
    ],
)
def test_a_faulty_member_is_refused_by_name(b, error, message):
    with pytest.raises(error, match=message):
        dgsi.Conditional({"a": normal(), "b": b, "c": normal()})


def test_a_misspelt_label_is_noticed():
    with pytest.warns(UserWarning, match="'size' is the same whatever 'kind' is"):
        dgsi.Conditional({"kind": KIND, "size": lambda kind: normal(kind == "Large")})


def test_arrays_are_refused_again_outside_a_function(normals):
    with pytest.raises(TypeError, match="mean must be a number"):
        normal(np.zeros(3))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.booleans(), min_size=25, max_size=25), st.permutations(range(5)))
def test_a_step_leaves_out_only_what_is_conditionally_independent(links, order):
    weights = np.tril(np.reshape(links, (5, 5)), -1) * np.sqrt(np.arange(2, 27)).reshape(5, 5) / 5
    mixing = np.linalg.inv(np.eye(5) - weights)

    def variance(member, known):
        chosen = [member, *known]
        return 1 / np.linalg.inv(mixing[chosen] @ mixing[chosen].T)[0, 0]

    for at, step in enumerate(Graph([np.flatnonzero(row) for row in weights]).steps(order)):
        assert variance(step.member, step.given) == pytest.approx(variance(step.member, order[:at]))
        if not step.is_learnt:
            precision = 1 + np.sum(weights[step.children, step.member] ** 2)
            assert variance(step.member, step.given) == pytest.approx(1 / precision)
