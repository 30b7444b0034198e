"""Outputs that are maps, with coordinates and masked cells."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import dgsi
from problems import normal

INPUTS = {"a": normal(), "b": normal()}
ANGLES = np.linspace(0.1, 1.5, 12).reshape(4, 3)
SEA = np.zeros((4, 3), dtype=bool)
SEA[0, :2] = True
SHARE_OF_A = np.where(SEA, np.nan, np.cos(ANGLES) ** 2)
COORDS = {"lat": ("lat", [50.0, 49, 48, 47], {"units": "°N"}), "site": ["p", "q", "r"]}


def one_map(a, b):
    return np.where(SEA, np.nan, a * np.cos(ANGLES) + b * np.sin(ANGLES))


def maps(x):
    return one_map(*x.T[:, :, None, None])


def labelled(x):
    return xr.DataArray(maps(x), COORDS, ("run", "lat", "site"), "depth")


def run(model, **options):
    return dgsi.analyze(model, INPUTS, **{"n": 32, "rng": 0, **options})


def shares(result):
    return result.pointwise("first")["a"].value


EXPECTED = shares(run(maps))


def test_each_cell_has_its_own_indices_and_the_sea_is_masked():
    result = run(maps, n=1024)
    assert_allclose(shares(result), SHARE_OF_A, atol=0.01)
    assert result.first["a"].value == pytest.approx(np.nanmean(SHARE_OF_A), abs=0.01)
    assert result.at((2, 1)).first["a"].value == shares(result)[2, 1]
    assert result.at(2, 1).first["a"].value == shares(result)[2, 1]
    assert_allclose(result.distribution.sd.value, np.where(SEA, np.nan, 1), atol=0.01)
    assert "2 of the 12 cells are NaN in every run" in str(result)
    with pytest.raises(ValueError, match="masked"):
        result.at((0, 0)).response("a")


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 4), min_size=2, max_size=4))
def test_any_shape_has_the_indices_of_its_flat_columns(shape):
    loadings = np.random.default_rng(0).normal(size=(2, np.prod(shape)))
    flat, field = run(lambda x: x @ loadings), run(lambda x: (x @ loadings).reshape(-1, *shape))
    assert_allclose(shares(field), shares(flat).reshape(shape))
    assert field.total["b"].value == pytest.approx(flat.total["b"].value)


@pytest.mark.parametrize(
    ("model", "call"),
    [
        (one_map, "rows"),
        (lambda a, b: np.ma.array(np.nan_to_num(one_map(a, b), nan=-999), mask=SEA), "rows"),
        (lambda a, b: labelled(np.array([[a, b]]))[0], "rows"),
        (lambda a, b: labelled(np.array([[a, b]]))[0].to_dataset(), "rows"),
        (labelled, "matrix"),
        (lambda x: labelled(x).transpose("lat", "site", "run"), "matrix"),
        (lambda x: labelled(x).to_dataset(), "matrix"),
        (lambda x: {"depth": maps(x)}, "matrix"),
    ],
)
def test_every_way_of_returning_a_field_gives_the_same(model, call):
    assert_array_equal(shares(run(model, call=call)), EXPECTED)


def test_workers_studies_designs_and_files_keep_the_field(tmp_path):
    # A lambda travels by value, so the worker need not import this module.
    in_worker = run(lambda x: np.where(SEA, np.nan, x[:, :1, None] * ANGLES), workers=1)
    assert_array_equal(shares(in_worker), np.where(SEA, np.nan, 1))
    with ThreadPoolExecutor(2) as executor:
        first = run(labelled, executor=executor, study=tmp_path / "study", n=16)
    assert first.outputs == ("depth",)
    design = dgsi.Design(INPUTS, n=32, rng=0)
    results = [
        run(labelled, study=tmp_path / "study"),
        dgsi.load(tmp_path / "study" / "result.dgsi"),
        design.analyze(labelled(design.points())),
        design.analyze(labelled(design.points()).assign_coords(run=design.run_ids)[::-1]),
    ]
    expected = run(labelled).to_xarray()
    for result in results:
        xr.testing.assert_identical(result.to_xarray(), expected)
    shapley = dgsi.shapley(labelled, INPUTS, max_runs=8192, rng=0).to_xarray()
    assert_allclose(shapley.value.sel(subset="a", effect="shapley"), SHARE_OF_A, atol=0.02)


def test_a_budget_of_runs_learns_a_field():
    result = dgsi.analyze(labelled, INPUTS, budget=32, emulator="polynomial", rng=0)
    assert_allclose(shares(result), SHARE_OF_A, atol=0.01)
    assert_allclose(result.distribution.sd.value, np.where(SEA, np.nan, 1), atol=0.01)
    response = result.at(lat=48, site="q").response("a")
    assert_allclose(response.value, np.cos(ANGLES[2, 1]) * response.x, atol=0.05)


def test_coordinates_reach_the_dataset_the_frame_and_at():
    result = run(labelled, subsets="pairs")
    dataset = result.to_xarray()
    assert dataset.value.dims == ("subset", "effect", "lat", "site")
    assert dataset.lat.attrs == {"units": "°N"}
    cell = result.at(lat=48, site="q").total["a", "b"]
    assert dataset.sel(subset="a:b", effect="total", lat=48, site="q").high == cell.high
    frame = result.to_frame(pointwise=True).set_index(["lat", "site", "subset", "effect"])
    assert frame.loc[48, "q", "a:b", "total"].high == cell.high
    with pytest.raises(ValueError, match="nearest positions are 48 and 49"):
        result.at(lat=48.4, site="q")
    with pytest.raises(ValueError, match="each of 'lat', 'site'"):
        result.at(lat=48)


def test_plain_outputs_have_datasets_too():
    assert run(lambda x: x[:, 0]).to_xarray().value.dims == ("subset", "effect")
    result = run(lambda x: maps(x)[:, 1:3], grid=[0, 1, 5], outputs=["u", "v"])
    dataset = result.to_xarray().sel(subset="a", effect="first")
    assert dataset.value.dims == ("output", "position")
    assert dataset.value.sel(output="v", position=5) == EXPECTED[2, 2]


def test_maps_over_time_are_integrated_along_the_grid():
    times = np.array([0.0, 1, 2, 3, 10])

    def model(x):
        early = (times < 5)[:, None, None] * np.ones((2, 2))
        return early * x[:, 0, None, None, None] + (1 - early) * x[:, 1, None, None, None]

    result = run(model, n=1024, grid=times)
    assert result.first["b"].value == pytest.approx(0.35, abs=0.01)
    assert result.at(10, dim_1=0, dim_2=1).first["b"].value == 1
    drawn = result.plot("map", subsets=["b"]).collections[0].get_array()
    assert_allclose(drawn, np.full((2, 2), 0.35), atol=0.01)
    assert (
        result.plot("map", subsets=["b"], at={"position": 10}).collections[0].get_array() == 1
    ).all()


def test_dates_and_several_fields_survive_a_file(tmp_path):
    days = np.array(["2030-01-01", "2030-01-02"], dtype="datetime64[ns]")

    def model(x):
        depth = labelled(x).expand_dims(time=days, axis=1)
        return xr.Dataset({"depth": depth, "flow": 2 * depth.transpose(..., "lat")})

    run(model).save(tmp_path / "result")
    result = dgsi.load(tmp_path / "result")
    assert_array_equal(result.to_xarray().time, days)
    cell = result.output("flow").at(time="2030-01-02", lat=47, site="p")
    assert cell.first["a"].value == EXPECTED[3, 0]


def test_a_run_with_nan_on_land_has_failed_wherever_it_is_made():
    def model(a, b):
        cells = one_map(a, b)
        cells[2, 2] = np.nan if a > 1.5 else cells[2, 2]
        return cells

    def rows(**options):
        with pytest.warns(UserWarning, match="dropped"):
            return run(model, call="rows", on_failure="drop", **options)

    with ThreadPoolExecutor(2) as executor:
        assert_array_equal(shares(rows(executor=executor)), shares(rows()))
    assert_array_equal(np.isnan(shares(rows())), SEA)
    with pytest.raises(dgsi.ModelError, match="NaN"):
        run(model, call="rows")


def later(change):
    """Return a model whose outputs change after its first batch."""
    batches = []

    def model(x):
        batches.append(x)
        return change(labelled(x)) if len(batches) > 1 else labelled(x)

    return model


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (later(lambda y: y.fillna(0)), "lat = 50, site = p is NaN in some runs"),
        (later(lambda y: y.sortby("lat")), "other coordinates along 'lat'"),
        (later(lambda y: y[:, :3]), "same cells"),
        (lambda x: {"map": maps(x), "peak": x[:, 0]}, "different shapes"),
        (lambda x: np.nan * maps(x), "NaN"),
    ],
)
def test_fields_that_do_not_agree_are_refused(model, message):
    with pytest.raises(dgsi.ModelError, match=message):
        run(model)


def test_the_map_shows_the_leading_input():
    ax = run(labelled, n=256).plot()
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    cells = ax.collections[0].get_array()
    assert_array_equal(cells.mask, SEA)
    assert_array_equal((cells == names.index("a"))[~SEA], SHARE_OF_A[~SEA] > 0.5)
    assert ax.get_ylabel() == "lat (°N)"


def test_a_bare_data_array_of_one_more_dimension_is_several_outputs():
    def series(x):
        return xr.DataArray(np.tanh(x), {"time": np.arange(x.shape[1])}, ("run", "time"))

    result = run(series)
    assert result.output("y2").total == run(np.tanh).output(1).total
    assert "time" in run(lambda x: {"level": series(x)}).to_xarray().dims
