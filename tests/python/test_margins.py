import copyreg
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import dgsi
from dgsi import marginal

TAILS = np.logspace(-15, -1, 60)
UNIFORMS = np.concatenate([TAILS, np.random.default_rng(0).random(2000), 1 - TAILS])
HISTOGRAM = stats.rv_histogram(([1, 0, 5, 2], [0, 1, 2, 3, 4]))
needs_new_scipy = pytest.mark.skipif(
    not hasattr(stats, "Binomial"), reason="this SciPy has no new-style laws"
)


class CutNormal:
    """SciPy's truncnorm, but for its upper quantiles, which lose the tail."""

    def __init__(self, a, b, mean=0, sd=1):
        law = stats.truncnorm(a, b, mean, sd)
        self.ppf, self.median, self.support = law.ppf, law.median, law.support
        self.isf = lambda q: -stats.truncnorm.ppf(q, -b, -a, -mean, sd)


CONTINUOUS = [
    (marginal("normal", mean=3, sd=2), stats.norm(3, 2)),
    (marginal("uniform", low=-1, high=3), stats.uniform(-1, 4)),
    (marginal("log-uniform", low=1e-3, high=10), stats.loguniform(1e-3, 10)),
    (marginal("lognormal", meanlog=5, sdlog=2), stats.lognorm(2, scale=np.exp(5))),
    (marginal("triangular", low=0, mode=1, high=4), stats.triang(0.25, 0, 4)),
    (marginal("triangular", low=0, mode=0, high=4), stats.triang(0, 0, 4)),
    (marginal("exponential", mean=0.3), stats.expon(scale=0.3)),
    (marginal("exponential", rate=4), stats.expon(scale=0.25)),
    (marginal("gamma", shape=0.2, scale=3), stats.gamma(0.2, scale=3)),
    (marginal("gamma", mean=6, sd=2), stats.gamma(9, scale=2 / 3)),
    (marginal("gamma", a=2, loc=1), stats.gamma(2, loc=1)),
    (marginal("beta", alpha=2, beta=5, low=1, high=3), stats.beta(2, 5, 1, 2)),
    (marginal("beta", alpha=0.5, beta=0.5), stats.arcsine()),
    (marginal("Weibull", shape=0.7, scale=2), stats.weibull_min(0.7, scale=2)),
    (marginal("gumbel", location=1013, scale=558), stats.gumbel_r(1013, 558)),
    (marginal("student", df=1, location=1, scale=2), stats.cauchy(1, 2)),
    (marginal("normal", mean=1, sd=2, low=0), CutNormal(-0.5, np.inf, 1, 2)),
    (marginal("normal", low=20, high=21), CutNormal(20, 21)),
    (marginal("normal", high=-20), stats.truncnorm(-np.inf, -20)),
    (marginal("uniform", low=0, high=4, truncate=(1, 2)), stats.uniform(1, 1)),
    (marginal("expon", scale=2, high=6), stats.truncexpon(3, scale=2)),
    (marginal("normal", loc=1, scale=2), stats.norm(1, 2)),
    (marginal("gumbel", loc=1, scale=2), stats.gumbel_r(1, 2)),
    (marginal("pareto", b=3), stats.pareto(3)),
    (stats.norm, stats.norm()),
    (stats.laplace(1, 2), stats.laplace(1, 2)),
    (HISTOGRAM, HISTOGRAM),
]


def quantiles(margin, uniforms=UNIFORMS):
    return dgsi.Inputs({"x": margin}).representation("x")(uniforms[:, None])[:, 0]


def assert_within_the_table_bound(found, law):
    """Each value is the exact quantile of a normal score within 1e-10, rounding apart."""

    def exact(scores):
        tails = special.ndtr(-np.abs(scores))
        return np.where(scores < 0, law.ppf(tails), law.isf(tails))

    scores = special.ndtri(UNIFORMS)
    rounding = 1e-14 * (np.abs(found) + abs(law.median()))
    assert np.all(exact(scores - 1e-10) - rounding <= found)
    assert np.all(found <= exact(scores + 1e-10) + rounding)


@pytest.mark.parametrize(("margin", "law"), CONTINUOUS, ids=range(len(CONTINUOUS)))
def test_quantiles_agree_with_scipy(margin, law):
    family = getattr(getattr(law, "dist", None), "name", None)
    if family in ("lognorm", "cauchy") and abs(law.sf(law.isf(1e-15)) / 1e-15 - 1) > 1e-6:
        pytest.skip("this SciPy's own quantiles lose the tail")
    found = quantiles(margin)
    assert_within_the_table_bound(found, law)
    assert law.support()[0] <= found.min() < found.max() <= law.support()[1]


@pytest.mark.parametrize(("margin", "law"), CONTINUOUS[:-3], ids=range(len(CONTINUOUS) - 3))
def test_exact_functions_agree_with_scipy(margin, law):
    probabilities = np.array([0, 0.01, 0.5, 0.9, 1])
    np.testing.assert_allclose(margin.ppf(probabilities), law.ppf(probabilities), atol=1e-13)
    np.testing.assert_allclose(margin.cdf(law.ppf(probabilities)), probabilities, atol=1e-12)
    assert pickle.loads(pickle.dumps(margin)).ppf(0.3) == margin.ppf(0.3)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(-1.5, 3))
def test_gamma_tables_keep_their_bound_for_any_shape(exponent):
    shape = 10**exponent
    assert_within_the_table_bound(quantiles(marginal("gamma", shape=shape)), stats.gamma(shape))


@pytest.mark.parametrize("family", ["lognormal", "gamma", "gumbel"])
def test_mean_and_sd_describe_the_input_itself(family):
    values = quantiles(marginal(family, mean=10, sd=3), (np.arange(2**16) + 0.5) / 2**16)
    assert (values.mean(), values.std()) == pytest.approx((10, 3), rel=1e-3)


@pytest.mark.parametrize(
    ("margin", "law"),
    [
        (marginal("bernoulli", p=0.3), stats.bernoulli(0.3)),
        (marginal("binomial", n=4, p=0.5), stats.binom(4, 0.5)),
        (marginal("poisson", mean=1000), stats.poisson(1000)),
        (marginal("integer", low=-2, high=3), stats.randint(-2, 4)),
        (marginal("integer", low=1, high=10**9), stats.randint(1, 10**9 + 1)),
        (marginal("integer", low=0, high=9, truncate=(3, 5)), stats.randint(3, 6)),
        (marginal("discrete", values=[1, 0], probabilities=[0.2, 0.8]), stats.bernoulli(0.2)),
        (marginal("geom", p=0.1), stats.geom(0.1)),
        (stats.poisson(2, loc=0.5), stats.poisson(2, loc=0.5)),
        (stats.rv_discrete(values=([0.5, 2.5], [0.4, 0.6])),) * 2,
    ],
)
def test_discrete_margins_agree_with_scipy(margin, law):
    uniforms = np.random.default_rng(1).random(1000)
    np.testing.assert_array_equal(quantiles(margin, uniforms), law.ppf(uniforms))
    lowest, highest = quantiles(margin, np.array([0.0, 1.0]))
    assert law.support()[0] <= lowest < highest <= law.support()[1]


@needs_new_scipy
def test_new_style_scipy_laws():
    assert_within_the_table_bound(quantiles(stats.Normal(mu=1, sigma=2)), stats.norm(1, 2))
    binomial, uniforms = stats.Binomial(n=4, p=0.5), np.linspace(1e-9, 1 - 1e-9, 200)
    np.testing.assert_array_equal(quantiles(binomial, uniforms), stats.binom(4, 0.5).ppf(uniforms))
    with pytest.raises(ValueError, match="not one of the input's values"):
        dgsi.Inputs({"k": binomial}).sample(1, given={"k": 1.5})
    with pytest.raises(ValueError, match=r"'k'.*invalid parameters"):
        dgsi.Inputs({"k": stats.Normal(mu=0, sigma=-1)})


@pytest.mark.parametrize(
    ("family", "parameters", "message"),
    [
        ("uniform", {"low": 2, "high": 1}, r"low \(2\) must be below high \(1\)"),
        ("loguniform", {"low": -1, "high": 1}, "low must be positive"),
        ("normal", {"sd": -1}, "sd must be positive"),
        ("normal", {"mean": np.nan}, "mean must be a finite"),
        ("normal", {"mean": [1, 2]}, "mean must be a number"),
        ("normal", {"mean": "1"}, "mean must be a number"),
        ("normal", {"std": 1}, "did you mean 'sd'"),
        ("normal", {"low": 50}, "no probability"),
        ("normall", {}, "did you mean 'normal'"),
        ("lognormal", {"mean": 1, "sdlog": 1}, r"\(meanlog, sdlog\) or \(mean, sd\)"),
        ("triangular", {"low": 0, "high": 1}, r"takes \(low, mode, high\)"),
        ("pareto", {}, r"takes \(b, loc, scale\)"),
        ("pareto", {"b": -1}, "invalid parameters"),
        ("discrete", {"values": [1, 2], "probabilities": [0.5, 0.6]}, "add up to 1"),
        ("discrete", {"values": ["low", 2]}, "all numbers or all labels"),
        ("categorical", {"values": ["low", "low"]}, "'low' appears 2 times"),
        ("categorical", {"values": ["low", " "]}, "is empty"),
        ("categorical", {"values": "low, high"}, "a list of labels"),
        ("categorical", {"values": ["a", "b"], "low": 1}, "no range"),
        ("categorical", {"values": ["a", "b"], "probabilities": ["x", "y"]}, "only numbers"),
    ],
)
def test_bad_parameters_are_refused(family, parameters, message):
    with pytest.raises((ValueError, TypeError), match=message):
        marginal(family, **parameters)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (stats.norm(0, -1), "invalid parameters"),
        (stats.uniform(2, -1), "invalid parameters"),
        (stats.loguniform(-1, 1), "invalid parameters"),
        (stats.norm([0, 1], 1), "array parameters"),
        (stats.gamma, "freeze it"),
        (3.0, "constant"),
        ((0, 1), "expected a distribution"),
    ],
)
def test_bad_laws_are_refused_by_the_name_of_their_input(law, message):
    with pytest.raises((ValueError, TypeError), match=f"input 'depth': .*{message}"):
        dgsi.Inputs({"depth": law})


NEW_STYLE = {
    "plain": lambda law: law,
    "truncated": lambda law: stats.truncate(law, 9, 14),
    "mixed": lambda law: stats.Mixture([2 * law + 1, stats.Normal()]),
}


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
@pytest.mark.parametrize("form", NEW_STYLE)
@pytest.mark.parametrize("release", ["this", "first"])
def test_scipys_new_normal_law_survives_pickling(form, release, monkeypatch):
    law = NEW_STYLE[form](stats.Normal(mu=10, sigma=2))
    monkeypatch.delitem(copyreg.dispatch_table, stats.Normal, raising=False)
    if release == "first":
        monkeypatch.setattr("dgsi._inputs.scipy_margin.mend_scipy_pickling", lambda: None)
    margin = pickle.loads(pickle.dumps(dgsi.Inputs({"a": law}))).blocks[0].margins["a"]
    assert margin.ppf([0.3, 0.8]) == pytest.approx(law.icdf([0.3, 0.8]))
    assert margin._spec() == dgsi.Inputs({"a": law})._spec()["blocks"][0]["margins"][0]


def test_probabilities_with_keys_are_matched_to_their_values():
    shares = pd.Series(["sand"] * 3 + ["clay"]).value_counts(normalize=True)
    for keyed in (shares, shares.to_dict()):
        soil = dgsi.marginal("categorical", values=["clay", "sand"], probabilities=keyed)
        assert dgsi.Inputs({"soil": soil}).sample(1024, rng=0).mean() == pytest.approx(0.75, 0.05)
    with pytest.raises(ValueError, match="probabilities has 'sand', 'clay', but values has"):
        dgsi.marginal("categorical", values=["clay", "loam"], probabilities=shares)


def test_probabilities_in_a_column_beside_their_values_keep_their_order():
    table = pd.DataFrame({"value": [1, 0], "p": [0.75, 0.25]})
    margin = dgsi.marginal("discrete", values=table.value, probabilities=table.p)
    assert margin.ppf([0.2, 0.3]).tolist() == [0, 1]


def test_ends_that_only_cut_scipys_form_are_pointed_out():
    with pytest.warns(UserWarning, match="low and high can only truncate"):
        dgsi.marginal("beta", a=2, b=3, low=0, high=10)
