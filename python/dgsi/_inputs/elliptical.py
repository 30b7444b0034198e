"""Gaussian and Student copulas."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from dgsi import _core
from dgsi._base.checks import Array, blaming, check_choice, check_names, check_number
from dgsi._inputs.block import Block
from dgsi._inputs.copula import CopulaBlock
from dgsi._inputs.correlation import latent_correlation, split_covariance
from dgsi._inputs.families import marginal
from dgsi._inputs.registry import Declarations, by_name


class Elliptical(CopulaBlock):
    """A copula with a matrix of correlations."""

    _rounded = ("correlation",)
    correlation: Array
    # How the correlations were given. It is no part of the law, so a saved design does not keep it.
    _kind = "latent"

    @classmethod
    def _from_toml(cls, table: dict[str, Any], declared: Declarations) -> Block:
        return super()._from_toml(_with_path(table, "correlation", declared), declared)

    def _parameters(self) -> dict[str, Any]:
        return {"correlation": self.correlation.round(12).tolist()}

    def _reading(self) -> str:
        """Say what the given correlations were taken to measure."""
        return f"{self._kind if self._kind == 'latent' else self._kind.title()} correlations"

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(self.names)}: {self._reading()})"


def _with_path(table: dict[str, Any], key: str, declared: Declarations) -> dict[str, Any]:
    return table | {key: declared.path(key, table[key])} if isinstance(table[key], str) else table


class GaussianCopula(Elliptical, type_name="gaussian"):
    """Inputs with any margins, whose normal scores are jointly Gaussian.

    Parameters
    ----------
    margins : dict
        Each input's name and distribution, from `marginal` or from SciPy.
    correlation : array_like, DataFrame, path-like, float or dict
        A matrix in the order of `margins`; a frame or a file, aligned by its labels; one number for
        every pair; or ``{("a", "b"): r}``, with 0 for the pairs left out. One triangle of a matrix
        may be blank or NaN.
    kind : {"latent", "pearson", "spearman", "kendall"}
        What `correlation` measures: the correlation of the normal scores, that of the inputs
        themselves, or a rank correlation. Most papers and spreadsheets give Pearson correlations,
        which equal the latent ones only for normal margins.

    Attributes
    ----------
    names : tuple of str
    margins : dict
    correlation : ndarray
        The correlation of the normal scores.
    """

    _toml_keys = (["inputs", "correlation"], ["kind"])

    def __init__(
        self, margins: Mapping[str, object], correlation: object, *, kind: str = "latent"
    ) -> None:
        super().__init__(margins)
        self._kind = check_choice("kind", kind, ("latent", "pearson", "spearman", "kendall"))
        self.correlation = latent_correlation(self.margins, correlation, self._kind)

    @classmethod
    def _from_toml(cls, table: dict[str, Any], declared: Declarations) -> Block:
        block = cast(GaussianCopula, super()._from_toml(table, declared))
        if "kind" not in table and not block._has_normal_margins():
            declared.show(repr(block), 'To choose, write kind = "pearson" or kind = "latent".')
        return block

    def _has_normal_margins(self) -> bool:
        """Whether each member is linear in its score, which makes latent correlations Pearson's."""
        scores = np.linspace(-4, 4, 9)
        rises = (np.diff(margin._native.from_scores(scores)) for margin in self.margins.values())
        return all(np.allclose(rise, rise[0], rtol=1e-3, atol=0) for rise in rises)

    def _reading(self) -> str:
        if self._kind != "latent":
            return super()._reading()
        if self._has_normal_margins():
            return "Pearson correlations"
        return "correlations of the normal scores, not Pearson's"

    def _copula(self) -> _core.Copula:
        return _core.gaussian_copula(self.correlation.tolist())


class MultivariateNormal(GaussianCopula, type_name="multivariate_normal"):
    """Normal inputs, given by their means and their covariance matrix.

    Parameters
    ----------
    means : dict
        Each input's name and mean.
    covariance : array_like, DataFrame or path-like
        A matrix in the order of `means`; or a frame or a file, aligned by its labels. One triangle
        may be blank.

    Attributes
    ----------
    names : tuple of str
    margins : dict
    correlation : ndarray

    Examples
    --------
    >>> block = dgsi.MultivariateNormal({"a": 0.1, "b": 30}, [[1e-4, 0.01], [0.01, 4]])
    >>> block.margins["b"], float(block.correlation[0, 1])
    (normal(mean=30, sd=2), 0.5)
    """

    _toml_keys = (["means", "covariance"], ["inputs"])

    def __init__(self, means: Mapping[str, float], covariance: object) -> None:
        if not hasattr(means, "keys"):
            raise TypeError(f"means must be a dict from names to numbers, not {means!r:.200}")
        names = check_names(means.keys())
        deviations, correlation = split_covariance(names, covariance)
        margins = {}
        for name, deviation in zip(names, deviations, strict=True):
            with blaming(f"input {name!r}"):
                margins[name] = marginal("normal", mean=means[name], sd=deviation)
        super().__init__(margins, correlation)

    @classmethod
    def _from_toml(cls, table: dict[str, Any], declared: Declarations) -> Block:
        return cls(by_name(table, "means"), **_with_path(table, "covariance", declared))

    def _spec(self) -> dict[str, Any]:
        # It is the same law as that copula, so it shares its designs and studies.
        return super()._spec() | {"type": GaussianCopula._type}

    def _reading(self) -> str:
        return "covariances"


class StudentCopula(Elliptical, type_name="student"):
    """Inputs with any margins, whose extremes tend to come together.

    Parameters
    ----------
    margins : dict
        Each input's name and distribution, from `marginal` or from SciPy.
    correlation : array_like, DataFrame, path-like, float or dict
        As for `GaussianCopula`. Inputs with correlation 0 are still dependent.
    df : float
        Degrees of freedom, at least 0.05. The fewer, the more the extremes coincide.
    kind : {"latent", "kendall"}
        What `correlation` measures: that of the latent Student variables, or Kendall's tau.

    Attributes
    ----------
    names : tuple of str
    margins : dict
    correlation : ndarray
        The correlation of the latent variables.
    df : float
    """

    _toml_keys = (["inputs", "correlation", "df"], ["kind"])

    def __init__(
        self, margins: Mapping[str, object], correlation: object, df: float, *, kind: str = "latent"
    ) -> None:
        super().__init__(margins)
        if str(kind).lower() in ("pearson", "spearman"):
            raise ValueError(
                f"only GaussianCopula takes kind={kind!r}; give this copula Kendall's tau with "
                "kind='kendall', or its latent correlations"
            )
        self._kind = check_choice("kind", kind, ("latent", "kendall"))
        self.correlation = latent_correlation(self.margins, correlation, self._kind)
        self.df = check_number("df", df)
        self._copula()

    def _copula(self) -> _core.Copula:
        return _core.student_copula(self.correlation.tolist(), self.df)

    def _parameters(self) -> dict[str, Any]:
        return super()._parameters() | {"df": self.df}
