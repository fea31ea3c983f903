"""Lyapunov exponents of the fitted map on differences, by one QR step for each Jacobian."""

import math

from ...base.arrays import Floats
from ...base.compiling import helper
from .state import NarlState

# The last entry of the row is the Jacobian's determinant, and at zero the last direction would be lost.
SMALLEST_DETERMINANT = 1e-9


@helper
def fill_jacobian_row(state: NarlState, filters: Floats) -> None:
    """The mean's derivative by each past difference, newest first, by the chain rule through the filters."""
    gradient = state.gradient
    for j in range(len(gradient)):
        gradient[j] = 0.0
    for i in range(1, state.n_fitted):
        a, b, c = state.factors[i, 0], state.factors[i, 1], state.factors[i, 2]
        g = state.coefficients[i]
        gradient[a] += g * filters[b] * filters[c]
        if i >= state.n_linear:
            gradient[b] += g * filters[a] * filters[c]
            gradient[c] += g * filters[a] * filters[b]
    for lag in range(state.lags):
        slope = 0.0
        for j in range(state.n_model_filters):
            slope += gradient[j] * state.basis[j, lag]
        state.jacobian_row[lag] = slope


@helper
def reset_directions(state: NarlState) -> None:
    for i in range(state.lags):
        state.log_stretch_sum[i] = 0.0
        for j in range(state.lags):
            state.directions[i, j] = 1.0 if i == j else 0.0


@helper
def qr_step(state: NarlState) -> None:
    """J Q = Q' R for the companion matrix of `jacobian_row`. Leaves ln R_ii in `log_stretch`."""
    m, q, row = state.lags, state.directions, state.jacobian_row
    if abs(row[m - 1]) < SMALLEST_DETERMINANT:
        row[m - 1] = SMALLEST_DETERMINANT
    for i in range(m):
        newest = row[0] * q[i, 0]
        for k in range(m - 1, 0, -1):
            newest += row[k] * q[i, k]
            q[i, k] = q[i, k - 1]
        q[i, 0] = newest
    for i in range(m):
        square = 1e-300
        for k in range(m):
            square += q[i, k] * q[i, k]
        state.log_stretch[i] = 0.5 * math.log(square)
        inverse = 1 / math.sqrt(square)
        for k in range(m):
            q[i, k] *= inverse
        for j in range(i + 1, m):
            overlap = 0.0
            for k in range(m):
                overlap += q[i, k] * q[j, k]
            for k in range(m):
                q[j, k] -= overlap * q[i, k]


@helper
def write_exponents(state: NarlState, steps: int, out: Floats, row: int, first: int) -> None:
    """The means of ln R_ii, largest first. Over a short span two nearly equal ones can change places."""
    for i in range(state.lags):
        exponent = state.log_stretch_sum[i] / steps
        place = first + i
        while place > first and out[row, place - 1] < exponent:
            out[row, place] = out[row, place - 1]
            place -= 1
        out[row, place] = exponent
