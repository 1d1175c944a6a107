"""A summary of a model's inputs that stands in for the recordings.

For each class it holds the quantiles of every feature, and the features' rank correlations: a
Gaussian copula. Samples from it have the real ranges and the real dependence between features.
"""

from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Floats, Ints

Matrix = tuple[tuple[float, ...], ...]

# The quantiles stand at these scores of a standard normal.
_SCORES = np.linspace(-4, 4, 33)


@dataclass(frozen=True, kw_only=True)
class ClassStatistics:
    """``mixing`` holds the rows of the correlation's Cholesky factor, up to the diagonal."""

    share: float
    quantiles: Matrix
    mixing: Matrix

    def __post_init__(self) -> None:
        fits = [len(row) for row in self.mixing] == list(range(1, len(self.quantiles) + 1))
        if not fits or self.share <= 0 or {len(row) for row in self.quantiles} != {len(_SCORES)}:
            raise ValueError("its statistics have the wrong size")


@dataclass(frozen=True, kw_only=True)
class Statistics:
    classes: tuple[ClassStatistics, ...]

    def __post_init__(self) -> None:
        if len({len(entry.quantiles) for entry in self.classes}) != 1:
            raise ValueError("its statistics have the wrong size")

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.classes[0].quantiles),)

    @classmethod
    def fit(cls, x: Floats, y: Ints) -> "Statistics":
        return cls(classes=tuple(_fit_class(x[y == label], len(y)) for label in np.unique(y)))

    def sample(self, count: int, seed: int) -> Floats:
        # NumPy promises this generator's stream for ever, and the Verilog depends on it.
        rng = np.random.RandomState(seed)
        shares = np.array([entry.share for entry in self.classes])
        drawn = rng.choice(len(shares), count, p=shares / shares.sum())
        samples = rng.standard_normal((count, len(self.classes[0].quantiles)))
        for label, entry in enumerate(self.classes):
            normal = samples[drawn == label]
            for column, (row, levels) in enumerate(zip(entry.mixing, entry.quantiles, strict=True)):
                scores = (normal[:, : column + 1] * row).sum(axis=1).round(6)
                samples[drawn == label, column] = np.interp(scores, _SCORES, levels)
        return samples


def _fit_class(x: Floats, total: int) -> ClassStatistics:
    from scipy.special import ndtr, ndtri
    from scipy.stats import rankdata

    scores = ndtri(rankdata(x, axis=0) / (len(x) + 1))
    scores -= scores.mean(axis=0)
    scores /= np.maximum(np.linalg.norm(scores, axis=0), 1e-9)
    # A little shrinkage keeps it positive definite, also with a constant feature.
    correlation = 0.999 * scores.T @ scores
    np.fill_diagonal(correlation, 1)
    factor = np.linalg.cholesky(correlation).round(3) + 0.0
    quantiles = np.quantile(x, ndtr(_SCORES), axis=0).T
    return ClassStatistics(
        share=float(f"{len(x) / total:.4g}"),
        quantiles=tuple(tuple(float(f"{value:.5g}") for value in row) for row in quantiles),
        mixing=tuple(tuple(row[: index + 1].tolist()) for index, row in enumerate(factor)),
    )
