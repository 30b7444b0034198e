"""Pearson correlations, covariances, triangles and files."""

import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import dgsi
from dgsi._cli.problem import read_problem
from problems import normal, uniform

NORMALS = {"a": normal(), "b": normal(), "c": normal()}
MATRIX = np.array([[1, 0.5, -0.3], [0.5, 1, 0.2], [-0.3, 0.2, 1]])
SEEDED = settings(max_examples=25, derandomize=True, deadline=None)


def lognormal(sdlog):
    return dgsi.marginal("lognormal", meanlog=0, sdlog=sdlog)


def switch(p):
    return dgsi.marginal("bernoulli", p=p)


def latent(a, b, pearson):
    return dgsi.GaussianCopula({"a": a, "b": b}, pearson, kind="pearson").correlation[0, 1]


def test_two_lognormals_get_the_pearson_correlation_asked_for():
    block = dgsi.GaussianCopula({"a": lognormal(0.8), "b": lognormal(0.8)}, 0.7, kind="pearson")
    assert block.correlation[0, 1] == pytest.approx(0.7610, abs=5e-5)
    draws = dgsi.Inputs(block).sample(400_000, rng=0)
    assert np.corrcoef(draws.T)[0, 1] == pytest.approx(0.7, abs=0.006)


@SEEDED
@given(st.floats(0.05, 3), st.floats(0.05, 3), st.floats(-0.5, 0.995))
def test_lognormals_meet_their_closed_form(s, t, r):
    pearson = math.expm1(r * s * t) / math.sqrt(math.expm1(s**2) * math.expm1(t**2))
    assert latent(lognormal(s), lognormal(t), pearson) == pytest.approx(r, abs=1e-5)


@pytest.mark.parametrize("r", [-0.9999, -0.97, -0.4, 0.01, 0.8, 0.95, 0.999])
def test_other_closed_forms(r):
    assert latent(normal(), normal(3, 7), r) == r
    assert latent(uniform(), uniform(), 6 / math.pi * math.asin(r / 2)) == pytest.approx(
        r, abs=1e-6
    )
    assert latent(switch(0.5), switch(0.5), 2 / math.pi * math.asin(r)) == pytest.approx(
        r, abs=1e-6
    )
    biserial = r * stats.norm.pdf(stats.norm.ppf(0.1)) / 0.3
    assert latent(switch(0.1), normal(), biserial) == pytest.approx(r, abs=1e-6)


def test_mixed_margins_are_drawn_with_their_pearson_matrix():
    margins = {"a": stats.poisson(0.7), "b": stats.t(6), "c": stats.nbinom(3, 0.01)}
    draws = dgsi.Inputs(dgsi.GaussianCopula(margins, MATRIX, kind="pearson")).sample(400_000, rng=0)
    np.testing.assert_allclose(np.corrcoef(draws.T), MATRIX, atol=0.005)


@pytest.mark.parametrize(
    ("a", "b", "pearson", "message"),
    [
        (lognormal(0.8), lognormal(0.8), -0.7, "'a' and 'b'.*from -0.527 to 1.000"),
        (switch(0.1), switch(0.5), 0.4, "from -0.333 to 0.333"),
        (stats.expon(), stats.expon(), -0.65, "from -0.645"),
        (normal(), stats.cauchy(), 0.1, "'b'.*finite variance"),
        (normal(), stats.t(2), 0.1, "'b'.*finite variance"),
        (stats.pareto(1.9), normal(), 0.01, "'a'.*finite variance"),
    ],
)
def test_a_pearson_correlation_out_of_reach_is_refused(a, b, pearson, message):
    with pytest.raises(ValueError, match=message):
        latent(a, b, pearson)


def test_a_pearson_matrix_may_fail_on_conversion():
    margins = dict.fromkeys("abc", lognormal(0.8))
    with pytest.raises(ValueError, match="Pearson matrix is positive definite, but its conversion"):
        dgsi.GaussianCopula(margins, -0.4, kind="pearson")


def test_members_without_a_correlation_need_no_variance():
    assert latent(normal(), stats.cauchy(), 0) == 0
    assert latent(normal(), dgsi.marginal("constant", value=2), 0.5) == 0


def test_a_multivariate_normal_law(tmp_path):
    block = dgsi.MultivariateNormal({"a": 0.1, "b": 30}, [[1e-4, 0.01], [0.01, 4]])
    first = dgsi.analyze(lambda x: 100 * x[:, 0] + x[:, 1], block, rng=0).first
    assert [first[name].value for name in "ab"] == pytest.approx([4 / 7, 25 / 28], abs=0.002)
    design = dgsi.Design(block, n=8, rng=0)
    design.save(tmp_path / "design.json")
    assert (dgsi.Design.load(tmp_path / "design.json").points() == design.points()).all()


def test_means_and_covariances_from_pandas_are_aligned():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(9, 3)), columns=list("abc"))
    block = dgsi.MultivariateNormal(frame.mean()[["c", "a"]], frame.cov())
    assert block.correlation[0, 1] == pytest.approx(frame.corr().loc["a", "c"])
    assert block.margins["c"].ppf(stats.norm.cdf(1)) == pytest.approx(
        frame.c.mean() + frame.c.std()
    )


@pytest.mark.parametrize(
    ("means", "covariance", "message"),
    [
        ([0, 0], np.eye(2), "dict from names"),
        ({"a": 0, "b": 0}, [[1, 0], [0, -1]], "variance of 'b'"),
        ({"a": 0, "b": 0}, [[1e-9, 1], [2, 1e12]], "not symmetric"),
        ({"a": 0, "b": 0}, [[1, 3], [3, 4]], "between -1 and 1"),
        ({"a": 0, "b": 0}, [1, 4], "wrong size"),
        ({"a": 0, "b": "x"}, np.eye(2), "input 'b'"),
    ],
)
def test_a_bad_multivariate_normal_law_is_refused(means, covariance, message):
    with pytest.raises((TypeError, ValueError), match=message):
        dgsi.MultivariateNormal(means, covariance)


def test_scipys_multivariate_normal_points_to_the_block():
    law = stats.multivariate_normal([0, 0], np.eye(2))
    for described in (law, {"a": law}):
        with pytest.raises(TypeError, match=r"dgsi\.MultivariateNormal"):
            dgsi.Inputs(described)


def test_one_triangle_is_enough():
    lower = np.where(np.tri(3), MATRIX, np.nan)
    frame = pd.DataFrame(lower, list("abc"), list("abc"))
    for form in (
        lower,
        lower.T,
        np.where(np.eye(3), np.nan, lower),
        np.ma.masked_array(np.tril(MATRIX), np.isnan(lower)),
        [[1], [0.5, 1], [-0.3, 0.2, 1]],
        [[1, 0.5, -0.3], [1, 0.2], [1]],
        [[1, None, ""], [0.5, 1, " "], [-0.3, 0.2, 1]],
        frame.iloc[::-1],
        xr.DataArray(frame.iloc[::-1, ::-1]),
        frame.astype("Float64"),
        frame.astype(object).fillna(""),
    ):
        assert (dgsi.GaussianCopula(NORMALS, form).correlation == MATRIX).all()
    with pytest.raises(ValueError, match=r"not symmetric.*blank or NaN, not 0"):
        dgsi.GaussianCopula(NORMALS, np.tril(MATRIX))
    with pytest.raises(ValueError, match="'a' and 'c' is nan"):
        dgsi.GaussianCopula(NORMALS, np.where(MATRIX < 0, np.nan, MATRIX))


@pytest.mark.parametrize(
    "text",
    [
        "1,0.5,-0.3\n0.5,1,0.2\n-0.3,0.2,1",
        "1\n0.5 1\n-0.3   0.2 1",
        "1 0.5 -0.3\n    1  0.2\n         1",
        "a,b,c\n1,.5,-.3\n,1,.2\n,,1",
        ",c,a,b\nb,0.2,0.5,1\nc,1,-0.3,0.2\na,-0.3,1,0.5",
        "Table 2\n\nInput;A;B;C\nA;1;;\nB;0,5;1;\nC;\u22120,3;0,2;1\nSource: our own survey",
        '"a" "b" "c"\n"a" 1 NA NA\n"b" 0.5 1 NA\n"c" -0.3 0.2 1',
        "c\t1\na\t-30%\t1\nb\t20%\t50%\t1",
        ",a,b,c\na,-\nb,0.5,-\nc,-0.3,0.2,-",
        ",a,b,c\na,,,\nb,0.5,,\nc,-0.3,0.2,",
        ",a,z,b,c\na,1\nz,0.1,1\nb,0.5,0.1,1\nc,-0.3,0.1,0.2,1",
        "z,a,b,c\n1\n0.1,1\n0.1,0.5,1\n0.1,-0.3,0.2,1",
        ",A,B,C\nc,-0.3,0.2,1\nb,0.5,1,\na,1,,",
        ",1,2,3\na,1\nb,0.5,1\nc,-0.3,0.2,1",
        "# a b c\n1 0.5 -0.3\n0.5 1 0.2\n-0.3 0.2 1",
    ],
)
def test_a_matrix_in_a_file(text, tmp_path):
    (tmp_path / "matrix.csv").write_text(text, "utf-8")
    assert (dgsi.GaussianCopula(NORMALS, tmp_path / "matrix.csv").correlation == MATRIX).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,z\n1\n0.5,1\n-0.3,0.2,1", "header on line 1 must name 'a'"),
        ("c,bb,a\n1\n0.5,1\n-0.3,0.2,1", "must name 'b'"),
        (",a,b,c\na,1\nb,0.5,1\nb,-0.3,0.2,1", "first column must name 'b' once"),
        (",a,b,c\na,1\n,0.5,1\nc,-0.3,0.2,1", "line 3 has numbers but no name"),
        ("1,0.5\n0.5,1", "expected 3 rows"),
        ("a,b,c\n1\n0.5**,1\n-0.3,0.2,1", r"line 3: '0.5\*\*' is not a number"),
        ("1,0,0,0\n0,1,0,0\n0,0,1,0", "line 1 has 4 values"),
        ("nothing here", "no matrix"),
    ],
)
def test_a_doubtful_file_is_refused(text, message, tmp_path):
    (tmp_path / "matrix.csv").write_text(text)
    with pytest.raises(ValueError, match=rf"matrix\.csv.*{message}"):
        dgsi.GaussianCopula(NORMALS, tmp_path / "matrix.csv")


def test_toml_names_the_file_of_a_matrix(tmp_path):
    frame = pd.DataFrame(np.where(np.tri(3), MATRIX, np.nan), list("abc"), list("abc"))
    frame.to_csv(tmp_path / "pearson.csv")
    (4 * frame).set_axis(list("pqr")).set_axis(list("pqr"), axis=1).to_excel(tmp_path / "cov.xlsx")
    (tmp_path / "problem.toml").write_text(
        "[inputs]\n"
        + "".join(f'{name} = {{ family = "uniform" }}\n' for name in "abc")
        + '[[dependence]]\ntype = "gaussian"\ninputs = ["b", "a", "c"]\n'
        'correlation = "pearson.csv"\nkind = "Pearson"\n'
        '[[dependence]]\ntype = "multivariate_normal"\nmeans = { p = 1, q = 2, r = 3 }\n'
        'covariance = "cov.xlsx"\n'
    )
    copula, normals = read_problem(tmp_path / "problem.toml").inputs.blocks
    expected = 2 * np.sin(np.pi / 6 * MATRIX)[np.ix_([1, 0, 2], [1, 0, 2])]
    np.testing.assert_allclose(copula.correlation, expected, atol=1e-6)
    np.testing.assert_allclose(normals.correlation, MATRIX)
    assert repr(normals.margins["q"]) == "normal(mean=2, sd=2)"


@pytest.mark.parametrize(
    ("family", "kind", "reading", "is_told"),
    [
        ('"uniform"', "", "correlations of the normal scores, not Pearson's", True),
        ('"uniform"', 'kind = "latent"', "correlations of the normal scores, not Pearson's", False),
        ('"uniform"', 'kind = "spearman"', "Spearman correlations", False),
        ('"normal", mean = 9, sd = 2', "", "Pearson correlations", False),
    ],
)
def test_a_block_says_how_it_read_its_correlations(
    family, kind, reading, is_told, tmp_path, capsys
):
    (tmp_path / "problem.toml").write_text(
        f'[inputs]\na = {{ family = {family} }}\nb = {{ family = "normal" }}\n'
        f'[[dependence]]\ntype = "gaussian"\ninputs = ["a", "b"]\ncorrelation = 0.5\n{kind}'
    )
    (block,) = read_problem(tmp_path / "problem.toml").inputs.blocks
    assert repr(block) == f"GaussianCopula(a, b: {reading})"
    assert (reading in capsys.readouterr().err) == is_told
