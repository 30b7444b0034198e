"""`from_salib` against SALib's own samples."""

import numpy as np
import pytest

import dgsi
from dgsi._cli.problem import read_problem

UNIFORMS = np.array([0.001, 0.2, 0.5, 0.77, 0.999])


def quantiles(inputs):
    return inputs.representation(inputs.names)(np.tile(UNIFORMS[:, None], len(inputs)))


def salibs_quantiles(problem):
    util = pytest.importorskip("SALib.util")
    return util.scale_samples(np.tile(UNIFORMS[:, None], len(problem["names"])), dict(problem))


@pytest.mark.filterwarnings("ignore:Two-value format")
@pytest.mark.parametrize(
    ("dist", "bounds"),
    [
        (None, [-3, 2]),
        ("unif", [-3, 2]),
        ("logunif", [0.01, 30]),
        ("norm", [5, 2]),
        ("lognorm", [1, 0.6]),
        ("triang", [1, 4, 0.25]),
        ("triang", [4, 0.25]),
        ("truncnorm", [0, 3, 1, 2]),
        ("weibull", [1.5, 4]),
        ("weibull", [1.5, 4, -2]),
    ],
)
def test_each_law_is_salibs(dist, bounds):
    problem = {"num_vars": 1, "names": ["a"], "bounds": [bounds], "dists": dist and [dist]}
    np.testing.assert_allclose(quantiles(dgsi.from_salib(problem)), salibs_quantiles(problem), 1e-8)


@pytest.mark.parametrize("separator", [",", " ", "\t"])
def test_a_parameter_file_is_read_as_salib_reads_it(separator, tmp_path):
    text = "a,0,1,G1,unif\n#x,0,1,G1,unif\nb,5,2,G2,norm\nc,0.1,1e3,NA,logunif\n"
    (tmp_path / "params.txt").write_text(text.replace(",", separator))
    problem = pytest.importorskip("SALib.util").read_param_file(tmp_path / "params.txt")
    inputs = dgsi.from_salib(tmp_path / "params.txt")
    assert inputs.names == ("a", "b", "c")
    np.testing.assert_allclose(quantiles(inputs), salibs_quantiles(problem), 1e-8)


def test_toml_joins_the_inputs_of_a_parameter_file(tmp_path):
    (tmp_path / "params.txt").write_text("a 0 1\nb 0 2\n")
    (tmp_path / "problem.toml").write_text(
        'inputs = "params.txt"\n[[dependence]]\ntype = "frank"\ninputs = ["a", "b"]\ntheta = 3'
    )
    (block,) = read_problem(tmp_path / "problem.toml").inputs.blocks
    assert (block.theta, repr(block.margins["b"])) == (3, "uniform(low=0, high=2)")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dists": ["normal"]}, "input 'a'.*did you mean 'norm'"),
        ({"dists": ["truncnorm"]}, "takes 4 numbers"),
        ({"dists": ["triang"], "bounds": [[0, 4, 2]]}, "share of the width"),
        ({"num_vars": 2}, "1 names, but 'num_vars' says 2"),
        ({"bounds": [[1, 0]]}, "input 'a'"),
    ],
)
def test_a_bad_problem_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        dgsi.from_salib({"names": ["a"], "bounds": [[0, 1]]} | change)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("b 0", "expected a name, two numbers"),
        ("b 0 1 norm", "fourth column is the group"),
        ("b 0 1 Normal", "fourth column is the group"),
    ],
)
def test_a_bad_line_is_named(line, message, tmp_path):
    (tmp_path / "params.txt").write_text(f"a 0 1\n{line}\n")
    with pytest.raises(ValueError, match=f"line 2: .*{message}"):
        dgsi.from_salib(tmp_path / "params.txt")


def test_a_mean_and_an_sd_are_not_taken_for_a_range(tmp_path):
    (tmp_path / "params.csv").write_text("name,mean,sd\na,1,2\n")
    with pytest.raises(ValueError, match="line 2: the header announces means"):
        dgsi.from_salib(tmp_path / "params.csv")


def test_a_parameter_file_from_a_european_spreadsheet(tmp_path):
    (tmp_path / "params.csv").write_text("name;low;high\na;0,5;1.200,5\n")
    assert (
        repr(dgsi.from_salib(tmp_path / "params.csv").blocks[0])
        == "a ~ uniform(low=0.5, high=1200.5)"
    )
