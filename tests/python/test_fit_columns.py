"""How `fit` reads columns and models each one."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

import dgsi
from dgsi._fit.margins import fit_margin, infer_kind

ROWS = 2000


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def draws_like(column, **options):
    block = dgsi.fit({"x": column}, **options)
    return dgsi.Inputs(block).sample(50_000, rng=0)[:, 0]


def test_a_margin_is_smooth_and_keeps_moments_and_bounds(rng):
    column = rng.lognormal(size=ROWS)
    draws = draws_like(column)
    assert stats.ks_2samp(draws, column).statistic < 0.015
    assert draws.std() == pytest.approx(column.std(), rel=0.05)
    assert len(np.unique(draws)) > 49_900
    assert column.min() <= draws.min()
    assert draws.max() <= column.max()


def test_a_gap_between_humps_stays_empty(rng):
    draws = draws_like(rng.random(ROWS) + 5 * (rng.random(ROWS) < 0.4))
    assert np.mean((draws > 1) & (draws < 5)) < 0.01


def test_rounded_values_are_spread_out(rng):
    draws = draws_like(np.round(4 * rng.normal(size=ROWS)) / 4)
    assert stats.kstest(draws, "norm").statistic < 0.03


@pytest.mark.parametrize("mean", [2, 500])
def test_counts_stay_whole(rng, mean):
    column = rng.poisson(mean, ROWS)
    draws = draws_like(column)
    np.testing.assert_array_equal(draws, np.round(draws))
    assert stats.ks_2samp(draws, column).statistic < 0.02


@pytest.mark.parametrize("scale", [1.001, 300])
def test_heaps_keep_their_share(rng, scale):
    column = np.clip(scale * rng.normal(size=ROWS), 0, scale)
    column = np.round(column) if scale == 300 else column
    draws = draws_like(column)
    for value in (0, scale):
        assert np.mean(draws == value) == pytest.approx(np.mean(column == value), abs=0.01)
    assert len(np.unique(draws)) > 250
    assert np.all(draws == np.round(draws)) == (scale == 300)


def test_a_modest_heap_is_told_from_favoured_marks(rng):
    rain = np.round(rng.exponential(size=ROWS), 1) * (rng.random(ROWS) > 0.08)
    assert infer_kind(rain, None).heaps == (0,)
    marks = np.where(rng.random(ROWS) < 0.6, 5, 1)
    assert infer_kind(np.round(rng.normal(100, 20, ROWS) / marks) * marks, None).heaps == ()


def test_discrete_lists_all_the_discrete_columns(rng):
    data = {"count": rng.poisson(3, 200), "size": np.round(rng.normal(size=200), 2)}
    block = dgsi.fit(data, method="gaussian", discrete=["size"])
    count, size = dgsi.Inputs(block).sample(1000, rng=0).T
    assert set(size) <= set(data["size"])
    assert len(set(count)) > 500


def test_bounds_let_the_tails_go_on(rng):
    column = 1 + rng.exponential(size=100)
    inputs = dgsi.Inputs(dgsi.fit({"x": column}))
    with pytest.raises(ValueError, match=r"outside the range.*bounds"):
        inputs.sample(1, given={"x": 20})
    draws = draws_like(column, bounds={"x": (1, np.inf)})
    assert 1 <= draws.min() < column.min()
    assert 0.001 < np.mean(draws > column.max()) < 0.02


@pytest.mark.parametrize("method", ["student", "quantile"])
def test_any_observed_value_can_be_given(rng, method):
    x, noise = rng.normal(size=(2, 120))
    data = {"a": x, "b": x + 0.3 * noise, "heaped": np.maximum(x + noise, 0), "sign": x > noise}
    inputs = dgsi.Inputs(dgsi.fit(data, method=method))
    for name in ("heaped", "sign", "a"):
        drawn = inputs.sample(120, given={name: data[name]}, rng=0)
        assert np.isfinite(drawn).all()
    assert np.std(drawn[:, 1] - x) < 0.4
    with pytest.raises(ValueError, match=r"0\.5 is not one of"):
        inputs.sample(1, given={"sign": 0.5})


@settings(derandomize=True, deadline=None, max_examples=50)
@given(
    st.lists(st.floats(-1e9, 1e9) | st.sampled_from([0.0, 1.0, 2.5]), min_size=10, max_size=200),
    st.sampled_from([None, False]),
    st.sampled_from([(None, None), (-1e9, np.inf)]),
)
@example([0] * 6 + [1, 1, 3.4e-309, -2.2e-309], False, (None, None))
@example([0] * 7 + [1, -1e9, -999999999.9999999], False, (-1e9, np.inf))
def test_any_column_gives_a_monotone_margin_within_bounds(values, discrete, bounds):
    column = np.array(values, dtype=float)
    margin = fit_margin(column, infer_kind(column, discrete)._replace(bounds=bounds)).native()
    quantiles = margin.from_scores(np.linspace(-9, 9, 500))
    assert np.all(np.diff(quantiles) >= 0)
    assert (bounds[0] or column.min()) <= quantiles[0]
    assert quantiles[-1] <= (bounds[1] or column.max())


@pytest.fixture
def frame(rng):
    mass = np.round(rng.normal(4000, 500, 60), 1)
    kind = np.where(mass + rng.normal(0, 300, 60) > 4000, "large", "small")
    return pd.DataFrame({"mass": mass, "length": np.round(rng.normal(mass / 90), 2), "kind": kind})


def spec(data, **options):
    return dgsi.fit(data, method="gaussian", **options)._spec()


def test_frames_dicts_and_files_give_one_law(frame, tmp_path):
    frame.to_csv(tmp_path / "pandas.csv")
    frame.rename(columns=str.upper).to_csv(
        tmp_path / "european.csv", sep=";", decimal=",", index=False, encoding="utf-16"
    )
    assert spec(frame.to_dict("list")) == spec(frame)
    assert spec(frame.convert_dtypes()) == spec(frame)
    assert spec(tmp_path / "pandas.csv") == spec(frame)
    assert spec(str(tmp_path / "european.csv"), columns=frame.columns) == spec(frame)


def test_labels_become_codes(frame):
    block = dgsi.fit(frame, method="gaussian", columns=["kind", "mass"])
    assert block.names == ("kind", "mass")
    assert block.categories == {"kind": ("large", "small")}
    kind, mass = dgsi.Inputs(block).sample(2000, rng=0).T
    assert mass[kind == 0].mean() > mass[kind == 1].mean() + 300

    frame["kind"] = pd.Categorical(frame["kind"], ["small", "large"])
    assert dgsi.fit(frame, method="gaussian").categories == {"kind": ("small", "large")}


def test_a_label_typed_in_another_case_is_the_same(frame, tmp_path):
    expected = spec(frame)
    frame.loc[0, "kind"] = frame.loc[0, "kind"].upper()
    frame.to_csv(tmp_path / "typed.csv", index=False)
    with pytest.warns(UserWarning, match="'kind' is read with"):
        assert spec(tmp_path / "typed.csv") == expected

    frame.loc[0, "kind"] = "lrage"
    frame.to_csv(tmp_path / "typed.csv", index=False)
    with pytest.warns(UserWarning, match="'lrage' in one row only"):
        spec(tmp_path / "typed.csv")


@pytest.mark.parametrize("convert", [pd.DataFrame.copy, pd.DataFrame.convert_dtypes])
def test_incomplete_rows_are_dropped_and_counted(frame, convert):
    expected = spec(frame[3:])
    frame.loc[[0, 1], "mass"] = np.nan
    frame.loc[[1, 2], "kind"] = None
    with pytest.warns(UserWarning, match=r"3 of 60 rows.*2 in 'mass', 2 in 'kind'"):
        assert spec(convert(frame)) == expected


@pytest.mark.parametrize(
    "column", [[f"bird {i}" for i in range(60)], pd.date_range("2024", periods=60), np.nan]
)
def test_identifiers_dates_and_empty_columns_are_left_out(frame, column):
    with pytest.warns(UserWarning, match="'extra' is left out"):
        assert spec(frame.assign(extra=column)) == spec(frame)
    with pytest.raises(ValueError, match="'extra' cannot be used"):
        spec(frame.assign(extra=column), columns=["mass", "extra"])


X = np.linspace(0.5, 3, 40)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({"x": X}, {"method": "gauss"}, "did you mean 'gaussian'"),
        ({"mass": X}, {"discrete": ["mas"]}, "discrete: .*did you mean 'mass'"),
        ({"x": X}, {"bounds": {"x": (1, 5)}}, "must hold all its values"),
        ({"x": X}, {"bounds": {"x": 5}}, r"must be \(low, high\)"),
        ({"x": X > 1}, {"bounds": {"x": (0, 5)}}, "is discrete"),
        ({"x": X, "y": X[1:]}, {}, "'x' has 40, 'y' has 39"),
        ({"x": X[:5]}, {}, "at least 10 complete rows"),
        ({"x": [*X, np.inf]}, {}, "infinite in data row 41"),
        ({"x": [*X, "1,5"]}, {}, "'1,5' in data row 41"),
        ({"x": 3}, {}, "must be a sequence"),
        ({"a:b": X}, {}, "rename"),
        ({}, {}, "no column"),
        (np.zeros((200, 60)), {}, "can have 50 columns"),
    ],
)
def test_refusals_name_the_cause(data, options, message):
    with pytest.raises(ValueError, match=message):
        dgsi.fit(data, **options)


def test_too_few_rows_for_the_columns_are_pointed_out(rng):
    with pytest.warns(UserWarning, match="15 rows say little"):
        dgsi.fit(rng.normal(size=(15, 3)), method="gaussian")


@pytest.fixture
def soils(rng):
    soil = rng.choice(["Clay", "loam", "sand"], 200)
    columns = {"soil": soil, "depth": (soil == "sand") + rng.random(200)}
    return dgsi.fit(columns, method="gaussian")


@pytest.mark.parametrize(
    "wrap",
    [
        dgsi.Inputs,
        lambda block: dgsi.Inputs(block).fix("depth"),
        lambda block: dgsi.Inputs(dgsi.Transformed(block, {"depth": np.exp})),
        lambda block: dgsi.Inputs(
            dgsi.Constrained(dgsi.Inputs(block, {"z": stats.norm()}), lambda x: x[:, 2] < x[:, 1])
        ),
    ],
)
def test_given_takes_labels(soils, wrap):
    inputs = wrap(soils)
    for labels, codes in [
        ({"soil": "sand"}, 2),
        ({"soil": [" clay", 2, "LOAM"]}, [0, 2, 1]),
        (pd.Series({"soil": "loam"}), 1),
        (pd.DataFrame({"soil": pd.Categorical(["sand", "Clay", "sand"])}), [2, 0, 2]),
    ]:
        expected = inputs.sample(3, given={"soil": codes}, rng=1)
        assert (inputs.sample(3, given=labels, rng=1) == expected).all()
    with pytest.raises(ValueError, match="given 'soil': unknown label 'snad'; did you mean 'sand'"):
        inputs.sample(3, given={"soil": "snad"})


def test_transformed_codes_have_no_labels(soils):
    inputs = dgsi.Inputs(dgsi.Transformed(soils, {"soil": lambda code: 2 - code}))
    with pytest.raises(TypeError, match="only numbers"):
        inputs.sample(3, given={"soil": "sand"})


def test_a_column_that_counts_the_rows_draws_a_warning():
    table = {"site": np.arange(1, 61), "depth": np.random.default_rng(0).normal(size=60)}
    with pytest.warns(UserWarning, match="'site' seems only to count the rows"):
        assert dgsi.fit(table, method="gaussian").names == ("site", "depth")


def test_series_with_other_indexes_are_not_paired_in_silence(rng):
    a = pd.Series(rng.normal(size=50))
    b = a + rng.normal(size=50)
    dgsi.fit({"a": a, "b": b, "c": rng.normal(size=50).tolist()}, method="gaussian")
    with pytest.warns(UserWarning, match="'a' and 'b' have different indexes"):
        dgsi.fit({"a": a, "b": b.sort_values()}, method="gaussian")


def test_numbers_that_become_codes_are_pointed_out():
    with pytest.warns(UserWarning, match="counts as labels because of '<1'"):
        dgsi.fit({"lead": ["<1"] * 30 + ["2", "3", "11"] * 5})


def test_a_code_for_no_value_is_pointed_out(rng):
    with pytest.warns(UserWarning, match="'t' has -999 in 2 row"):
        dgsi.fit({"t": [-999, *rng.normal(15, 5, 50), -999]})
    dgsi.fit({"age": [*rng.integers(20, 90, 50), 99]})
