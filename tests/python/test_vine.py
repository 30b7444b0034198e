import itertools
import json

import numpy as np
import pytest
import pyvinecopulib as pv
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import dgsi
from problems import correlations, mixed_margins, normal, numbered, two_outputs, uniform


def pair(family, *parameters, rotation=0):
    column = np.array(parameters, dtype=float).reshape(-1, 1)
    return pv.Bicop(family=getattr(pv.families, family), rotation=rotation, parameters=column)


def gaussian_vine(r12, r13, r23):
    partial = (r13 - r12 * r23) / np.sqrt((1 - r12**2) * (1 - r23**2))
    pairs = [[pair("gaussian", r12), pair("gaussian", r23)], [pair("gaussian", partial)]]
    return pv.Vinecop.from_structure(structure=pv.DVineStructure([1, 2, 3]), pair_copulas=pairs)


def indices(result, effect="first"):
    return [estimate.value for estimate in getattr(result, effect).values()]


def test_a_gaussian_vine_gives_the_indices_of_the_gaussian_copula():
    vine = dgsi.Vine(mixed_margins(), gaussian_vine(0.6, -0.5, 0.2))
    copula = dgsi.GaussianCopula(mixed_margins(), correlations(0.6, -0.5, 0.2))
    found, exact = (
        dgsi.analyze(two_outputs, law, subsets="pairs", n=2**14, rng=0) for law in (vine, copula)
    )
    assert indices(found) == pytest.approx(indices(exact), abs=0.003)
    assert indices(found, "total") == pytest.approx(indices(exact, "total"), abs=0.003)
    assert dgsi.plan(vine, "pairs").learnt == {("x1", "x3", "x2"): ("x3", "x2")}
    assert dgsi.plan(vine).n_runs == dgsi.plan(copula).n_runs


def test_discrete_members_give_the_indices_of_the_gaussian_copula():
    margins = numbered(dgsi.marginal("categorical", values=["a", "b"]), stats.poisson(1), normal())
    vine = dgsi.Vine(margins, gaussian_vine(0.7, 0.8, 0.6))
    copula = dgsi.GaussianCopula(margins, correlations(0.7, 0.8, 0.6))
    options = {"subsets": ["x1", "x2", "x1:x2", "x2:x3"], "n": 2**14, "rng": 0}
    found, exact = (dgsi.analyze(lambda x: x @ [2, 1, 2], law, **options) for law in (vine, copula))
    assert indices(found) == pytest.approx(indices(exact), abs=0.005)


def test_a_rotated_pair_is_the_plain_one_with_an_input_reflected():
    def model(x):
        return np.exp(2 * x[:, 0]) + 5 * x[:, 1] ** 2

    margins = numbered(uniform(), uniform())
    found = dgsi.analyze(model, dgsi.Vine(margins, pair("clayton", 3, rotation=90)), n=2**14, rng=0)
    plain = dgsi.ClaytonCopula(margins, 3)
    exact = dgsi.analyze(lambda x: model(x * [-1, 1] + [1, 0]), plain, n=2**14, rng=0)
    assert indices(found) == pytest.approx(indices(exact), abs=0.002)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(2, 5), st.integers(0, 4), st.integers(0, 1000))
def test_any_structure_agrees_with_the_library_and_lets_every_input_lead(size, trees, seed):
    kinds = [pair("clayton", 1, rotation=90), pair("tawn", 0.4, 0.9, 2), pair("bb1", 0.5, 1.2)]
    kinds = itertools.cycle(kinds)
    pairs = [[next(kinds) for _ in range(size - 1 - t)] for t in range(min(trees, size - 1))]
    structure = pv.RVineStructure.sample(size, seeds=[seed])
    vine = pv.Vinecop.from_structure(structure=structure, pair_copulas=pairs)
    block = dgsi.Vine(numbered(*[uniform()] * size), vine)
    assert dgsi.plan(block).learnt == {}

    # In any order, the density is the inverse of the map's Jacobian.
    u = np.random.default_rng(seed).uniform(0.2, 0.8, size)
    for name in block.names:
        draw = dgsi.Inputs(block).representation(name)
        jacobian = (draw(u + 1e-3 * np.eye(size)) - draw(u - 1e-3 * np.eye(size))) / 2e-3
        density = vine.pdf(np.asfortranarray(draw(u[np.newaxis])))[0]
        assert abs(np.linalg.det(jacobian)) * density == pytest.approx(1, abs=0.002)


def test_a_nonparametric_pair_with_discrete_data_and_files(tmp_path):
    data = pair("clayton", 3).sample(500, seeds=[1])
    smooth = pv.Bicop.from_data(data, controls=pv.FitControlsBicop(family_set=[pv.families.tll]))
    margins = numbered(uniform(), uniform())
    block = dgsi.Vine(margins, smooth)
    rows = dgsi.Inputs(block).sample(2000, rng=0)
    assert stats.kendalltau(*rows.T).statistic == pytest.approx(smooth.tau, abs=0.04)
    for stored in smooth, smooth.with_var_types(["d", "c"]), block.vine:
        stored.to_file(str(tmp_path / "vine.json"))
        read = dgsi.Inputs(dgsi.Vine(margins, tmp_path / "vine.json"))
        assert read.sample(2000, rng=0) == pytest.approx(rows, abs=1e-3)


def test_faulty_vines_are_refused(tmp_path):
    (tmp_path / "notes.json").write_text('{"order": [1, 2]}')
    (tmp_path / "notes.txt").write_text("clayton")
    for vine, error, message in [
        (pair("frank", 2), ValueError, "2 variables, but there are 3 margins"),
        (0.5, TypeError, "vine must be a pyvinecopulib.Vinecop"),
        (tmp_path / "none.json", ValueError, "there is no file"),
        (tmp_path / "notes.json", ValueError, "does not hold a vine"),
        (tmp_path / "notes.txt", ValueError, "does not hold a vine"),
        ({"order": [1, 2]}, ValueError, "does not hold a vine"),
    ]:
        with pytest.raises(error, match=message):
            dgsi.Vine(mixed_margins(), vine)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda trees: trees.update(tree2=trees.pop("tree1")), "'tree1' is missing"),
        (lambda trees: trees["tree1"].update(pc1=trees["tree0"]["pc0"]), "no place for 'pc1'"),
        (lambda trees: trees["tree0"]["pc1"].update(fam="Gausian"), "pc1.*did you mean 'Gaussian'"),
        (lambda trees: trees["tree0"]["pc0"]["par"].update(data=[]), "0 numbers in 'data'"),
        (lambda trees: trees["tree0"]["pc0"]["par"].update(data=[2]), "tree0.*pc0"),
    ],
)
def test_a_slip_in_an_edited_file_is_named(change, message, tmp_path):
    data = json.loads(gaussian_vine(0.6, -0.5, 0.2).to_json())
    change(data["pair copulas"])
    (tmp_path / "vine.json").write_text(json.dumps(data))
    with pytest.raises(ValueError, match=message):
        dgsi.Vine(mixed_margins(), tmp_path / "vine.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_a_windows_editor(encoding, tmp_path):
    vine = gaussian_vine(0.6, -0.5, 0.2)
    (tmp_path / "vine.json").write_text(vine.to_json(), encoding)
    read = dgsi.Vine(mixed_margins(), tmp_path / "vine.json")
    assert read.vine.to_json() == vine.to_json()
