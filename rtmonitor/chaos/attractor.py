"""Views of the reconstructed attractor: principal components, pointwise dimension and recurrences."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Ints, Samples
from ..base.compiling import kernel
from . import pointwise
from .series import check_counts, embed, spread_out, varying_series

MIN_POINTS = 20
POINTWISE_REACH = 8192
"""A reference point's neighbours lie within this many samples of it, either way."""


@dataclass(frozen=True)
class PrincipalComponents:
    variance_share: Floats
    coordinates: Floats
    """One row for each point, on the first three components at most."""


@dataclass(frozen=True)
class PointwiseDimension:
    """One entry for each reference point. A rejected one has a dimension and radii of NaN."""

    sample: Ints
    """The index of the point's newest coordinate."""
    dimension: Floats
    misfit: Floats
    """The goodness of fit: the root-mean-square residual of ln N(r)."""
    low_radius: Floats
    high_radius: Floats
    rejected: int
    mean: float | None
    sd: float | None


@dataclass(frozen=True)
class Recurrences:
    stride: int
    """Samples from one row or column to the next."""
    threshold: float
    """The distance within which 5 % of the pairs lie."""
    distances: Samples
    """Row l, column m: from the point at m * stride to the one (l + 1) * stride later."""


def _checked(series: ArrayLike, dimension: int, delay: int, points: int, method: str) -> Floats:
    check_counts(dimension=dimension, delay=delay)
    return varying_series(series, (dimension - 1) * delay + points, method)


def principal_components(series: ArrayLike, dimension: int, delay: int) -> PrincipalComponents:
    """The embedded points, turned so that the first axes show the most variance."""
    points = embed(_checked(series, dimension, delay, MIN_POINTS, "the attractor"), dimension, delay)
    points = points - points.mean(axis=0)
    _, directions = np.linalg.eigh(points.T @ points)
    # An eigenvector's sign is arbitrary; fix it, so that a picture is the same everywhere.
    directions = directions[:, ::-1] * np.where(directions[0, ::-1] < 0, -1, 1)
    projected = points @ directions
    variances = projected.var(axis=0)
    return PrincipalComponents(variances / variances.sum(), projected[:, :3].copy())


def pointwise_dimension(
    series: ArrayLike, dimension: int = 20, delay: int = 9, references: int = 2000
) -> PointwiseDimension:
    """Mayer-Kress's dimension at evenly spaced reference points, each with a fit range of its own."""
    check_counts(references=references)
    values = _checked(series, dimension, delay, pointwise.MIN_POINTS, "the pointwise dimension")
    span = (dimension - 1) * delay
    times = spread_out(len(values) - span, references)
    fits = pointwise.fit_references(
        values, times, int(dimension), int(delay), POINTWISE_REACH, POINTWISE_REACH
    )
    slopes, misfit, low, high = fits.T
    accepted = slopes[~np.isnan(slopes)]
    mean, sd = (float(accepted.mean()), float(accepted.std())) if len(accepted) else (None, None)
    return PointwiseDimension(times + span, slopes, misfit, low, high, len(times) - len(accepted), mean, sd)


@kernel
def _shifted_distances(axes: Samples, distances: Samples) -> None:
    for shift in range(len(distances)):
        row = distances[shift]
        for axis in range(len(axes)):
            now, later = axes[axis], axes[axis, shift + 1 :]
            for j in range(len(row)):
                row[j] += (later[j] - now[j]) * (later[j] - now[j])
        for j in range(len(row)):
            row[j] = np.sqrt(row[j])


def recurrences(series: ArrayLike, dimension: int = 20, delay: int = 9, size: int = 1000) -> Recurrences:
    """Distances over time and shift, each up to half the series, thinned to at most `size` by `size`."""
    check_counts(size=size)
    values = _checked(series, dimension, delay, MIN_POINTS, "the recurrence plot")
    points = embed(values - values.mean(), dimension, delay)
    stride = -(-len(points) // (2 * size))
    axes = points[::stride].T.astype(np.float32, order="C")
    half = axes.shape[1] // 2
    distances = np.zeros((half, half), np.float32)
    _shifted_distances(axes, distances)
    sample = distances.ravel()[spread_out(distances.size, 20011)]
    return Recurrences(stride, float(np.quantile(sample, 0.05)), distances)
