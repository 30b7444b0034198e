"""Models that give different outputs for the same inputs."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtri

import dgsi

NORMAL = dgsi.marginal("normal", mean=0, sd=1)
INDEPENDENT = {"a": NORMAL, "b": NORMAL}


def noisy(mean, size=lambda x: 1, seed=0):
    generator = np.random.default_rng(seed)
    return lambda x: mean(x) + size(x) * generator.normal(size=np.shape(mean(x)))


def first_input(x):
    return x[:, 0]


def assert_near(estimates, truths):
    for estimate, truth in zip(estimates, truths, strict=True):
        assert estimate.value == pytest.approx(truth, abs=0.03)
        assert abs(estimate.value - truth) <= 4 * estimate.stderr


@pytest.mark.parametrize("effects", ["both", "total"])
def test_noise_is_found_by_two_more_runs(effects):
    counts, model = [], noisy(first_input)
    with pytest.warns(UserWarning, match="not repeatable.*noisy=True"):
        result = dgsi.analyze(
            lambda x: counts.append(len(x)) or model(x), INDEPENDENT, effects=effects, rng=1
        )
    assert sum(counts) == result.n_runs + 2
    assert "not repeatable" in str(result)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("shape", "least"),
    [(lambda y: np.maximum(y - 1.5, 0), 38), (lambda y: y > 1, 27)],
    ids=["mostly 0", "binary"],
)
def test_noise_is_found_where_most_runs_would_repeat(shape, least):
    def is_found(seed):
        model = noisy(first_input, seed=seed)
        result = dgsi.analyze(lambda x: shape(model(x)), INDEPENDENT, n=1024, rng=seed)
        return "not repeatable" in str(result)

    assert sum(map(is_found, range(40))) >= least


def test_noise_is_found_though_the_first_runs_failed():
    first = dgsi.Design(INDEPENDENT, n=2, rng=1).points()[:, 0]
    model = noisy(lambda x: np.where(np.isin(x[:, 0], first), np.nan, x[:, 0]))
    with pytest.warns(UserWarning, match="dropped"), pytest.warns(match="not repeatable"):
        dgsi.analyze(model, INDEPENDENT, on_failure="drop", rng=1)


@pytest.mark.parametrize("function", [dgsi.analyze, dgsi.shapley])
def test_noise_is_found_in_an_output_that_counts_for_little(function):
    wait = noisy(first_input)
    with pytest.warns(UserWarning, match="not repeatable: at the same inputs, 'wait'"):
        function(lambda x: {"cost": 1e4 * x[:, 0], "wait": wait(x)}, INDEPENDENT, rng=1)


def test_noise_is_found_beside_shapley_effects():
    with pytest.warns(UserWarning, match="not repeatable"):
        dgsi.shapley(noisy(first_input), INDEPENDENT, max_runs=5000, rng=1)


@pytest.mark.parametrize("spare", [0, 1, 5])
def test_the_repeats_keep_within_max_runs_and_change_no_number(spare):
    counts = []

    def product(x):
        counts.append(len(x))
        return x[:, 0] * x[:, 1]

    result = dgsi.analyze(product, INDEPENDENT, n=256, max_runs=1024 + spare, rng=1)
    assert (result.n_runs, sum(counts)) == (1024, 1024 + min(spare, 2))
    design = dgsi.Design(INDEPENDENT, n=256, rng=1)
    assert design.analyze(product(design.points())).total == result.total


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_last_digits_that_vary_with_the_batch_are_not_noise(dtype):
    def model(x):
        return (1e3 + x[:, 0] * x[:, 1]).astype(dtype) * dtype(1 + len(x) % 3 * np.finfo(dtype).eps)

    assert "repeatable" not in str(dgsi.analyze(model, INDEPENDENT, rng=1))


def test_a_repeat_that_fails_loses_nothing():
    def model(x):
        if len(x) <= 2:
            raise RuntimeError("the licence has run out")
        return x[:, 0] * x[:, 1]

    assert dgsi.analyze(model, INDEPENDENT, rng=1).total["a"].value == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("size", [lambda x: 1, lambda x: x[:, 1]], ids=["even", "uneven"])
@pytest.mark.parametrize("emulator", [False, "polynomial"])
def test_indices_are_those_of_the_mean_response(size, emulator):
    options = {"subsets": "all", "n": 2**14, "emulator": emulator, "rng": 1}
    result = dgsi.analyze(noisy(first_input, size), INDEPENDENT, noisy=True, **options)
    for effect in (result.first, result.total, result.independent_total, result.shapley):
        assert_near([effect["a"], effect["b"]], [0.5, 0])
    assert_near([result.unexplained, result.total["a", "b"], result.pme["a"]], [0.5] * 3)
    shared = sum(share.value for share in result.shapley.values())
    assert shared + result.unexplained.value == pytest.approx(1)


def test_with_dependent_inputs():
    inputs = dgsi.GaussianCopula(INDEPENDENT, 0.5)
    result = dgsi.analyze(noisy(first_input), inputs, noisy=True, independent=True, n=2**14, rng=1)
    of_b = [result.first["b"], result.total["b"], result.independent_total["b"]]
    assert_near(of_b, [0.125, 0.125, 0])
    assert_near([result.independent_first["a"]], [0.375])


def test_totals_alone_take_one_more_run_a_row():
    options = {"effects": "total", "noisy": True, "n": 2**14}
    result = dgsi.analyze(noisy(first_input), INDEPENDENT, rng=1, **options)
    assert result.n_runs == dgsi.plan(INDEPENDENT, **options).n_runs == 5 * 2**14
    assert_near([*result.total.values(), result.unexplained], [0.5, 0, 0.5])


@pytest.mark.parametrize("ignored", [0, 12], ids=["all subsets", "random orders"])
def test_shapley_effects_leave_the_noise_out(ignored):
    inputs = INDEPENDENT | {f"x{i}": NORMAL for i in range(ignored)}
    result = dgsi.shapley(noisy(first_input), inputs, noisy=True, max_runs=400_000, rng=1)
    assert_near([result.shapley["a"], result.shapley["b"], result.unexplained], [0.5, 0, 0.5])
    assert result.n_runs <= 400_000


def test_several_outputs_under_both_norms():
    # The mean response has the covariance [[1, 1], [1, 2]], and the noise [[1, 0], [0, 1]].
    model = noisy(lambda x: np.column_stack([x[:, 0], x[:, 0] + x[:, 1]]))
    result = dgsi.analyze(model, INDEPENDENT, noisy=True, n=2**14, rng=1)
    assert_near([result.total["a"], result.unexplained], [2 / 5, 2 / 5])
    frobenius = result.frobenius()
    assert_near([frobenius.total["a"], frobenius.unexplained], np.sqrt([4 / 15, 2 / 15]))
    assert_near([result.output(1).total["b"], result.output(1).unexplained], [1 / 3, 1 / 3])
    np.testing.assert_allclose(result.covariance("a", "output"), [[2, 1], [1, 3]], atol=0.06)
    assert str(pickle.loads(pickle.dumps(frobenius))) == str(frobenius)


def test_a_pme_that_the_noise_hides_is_not_exactly_zero():
    def estimate(seed):
        model = noisy(lambda x: x @ [1, 0.1], seed=seed)
        return dgsi.analyze(model, INDEPENDENT, n=1024, noisy=True, subsets="all", rng=seed).pme

    estimates = [estimate(seed)["b"] for seed in range(60)]
    assert all(e.low < e.high for e in estimates)
    assert sum(e.low <= 0.01 / 2.01 <= e.high for e in estimates) >= 54


def test_a_saved_design_repeats_its_base_points(tmp_path):
    design = dgsi.Design(INDEPENDENT, noisy=True, n=2**14, rng=1)
    design.save(tmp_path / "design.json")
    loaded = dgsi.Design.load(tmp_path / "design.json")
    points = loaded.points()
    assert len(np.unique(points, axis=0)) == 4 * design.n
    assert len(set(loaded.run_ids)) == len(points) == 6 * design.n
    result = loaded.analyze(noisy(first_input)(points))
    assert_near([*result.total.values(), result.unexplained], [0.5, 0, 0.5])


def test_a_study_keeps_both_runs_at_a_point(tmp_path):
    options = {"noisy": True, "n": 64, "study": tmp_path}
    first = dgsi.analyze(noisy(first_input), INDEPENDENT, rng=1, **options)
    assert dgsi.analyze(noisy(first_input), INDEPENDENT, **options).total == first.total
    assert first.unexplained.value > 0.2


@settings(max_examples=10, derandomize=True, deadline=None)
@given(seed=st.integers(0, 2**32), subsets=st.sampled_from(["singles", "all"]))
def test_a_deterministic_model_gets_its_usual_indices(seed, subsets):
    def run(**options):
        return dgsi.analyze(np.tanh, INDEPENDENT, n=256, subsets=subsets, rng=seed, **options)

    result = run(noisy=True)
    assert result.unexplained.value == 0
    assert "No noise was found" in str(result)
    assert [e.value for e in result.total.values()] == [e.value for e in run().total.values()]


def test_intervals_cover_the_truth():
    hits = []
    for seed in range(40):
        result = dgsi.analyze(noisy(first_input, seed=seed), INDEPENDENT, noisy=True, rng=seed)
        found = [*result.first.values(), *result.total.values(), result.unexplained]
        hits += [e.low <= t <= e.high for e, t in zip(found, [0.5, 0, 0.5, 0, 0.5], strict=True)]
    assert np.mean(hits) >= 0.9


@pytest.mark.parametrize("n", [128, 4096])
def test_shuffled_outputs_are_noticed(n):
    design = dgsi.Design(INDEPENDENT | {"c": NORMAL}, n=n, rng=1)
    y = np.random.default_rng(0).permutation(design.points().sum(axis=1))
    with pytest.warns(UserWarning, match="shuffled outputs, or pure noise.*order of the rows"):
        assert "shuffled" in str(design.analyze(y))


@pytest.mark.parametrize("n", [16, 128, 4096])
def test_a_pure_interaction_does_not_look_shuffled(n):
    design = dgsi.Design(INDEPENDENT, n=n, rng=1)
    assert "shuffled" not in str(design.analyze(design.points().prod(axis=1)))


def test_blocks_whose_orders_have_base_runs_of_their_own():
    block = dgsi.Custom(["b", "c", "a"], lambda name, given, u: ndtri(u))
    options = {"subsets": ["a"], "rng": 1}

    def last_input(x):
        return x[:, 2]

    with pytest.warns(UserWarning, match="not repeatable"):
        dgsi.analyze(noisy(last_input), block, **options)
    result = dgsi.analyze(noisy(last_input), block, noisy=True, n=2**14, **options)
    assert_near([result.total["a"], result.unexplained], [0.5, 0.5])
    assert result.distribution.sd.value == pytest.approx(2**0.5, abs=0.05)
    shares = dgsi.shapley(noisy(last_input), block, noisy=True, max_runs=200_000, rng=1)
    assert_near(shares.shapley.values(), [0, 0, 0.5])
    spent = dgsi.analyze(last_input, block, budget=30, **options)
    assert spent.total["a"].value == pytest.approx(1, abs=0.01)
