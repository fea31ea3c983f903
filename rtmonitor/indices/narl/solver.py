"""The penalised normal equations that both estimators solve, and the choice of their terms."""

from ...base.arrays import Bytes
from ...base.compiling import helper
from ...base.lanes import DOUBLES, load, spread, store
from .state import NarlState

# A term with less than this share of its energy left by the earlier ones is a copy of them.
SINGULAR_SHARE = 1e-11
# A term lowers the AIC if it lowers chi-square by more than this.
AIC_STEP = 2.0


@helper
def fill_penalty(state: NarlState, n: int, linear_beats: float, other_beats: float) -> None:
    """Pull each term toward zero as if a few more beats, like those in the fit, had shown no effect of it.

    The pull is a share of the term's own information, so it favours no amplitude, even while that changes. A pull
    of fixed size would shrink small signals more, and so fake a fall of the IDLE on tilt.
    """
    for i in range(n):
        beats = other_beats if i == 0 or state.is_nonlinear[i] else linear_beats
        state.penalty[i] = state.information[i, i] * beats / state.beats_in_fit


@helper
def search_terms(state: NarlState) -> None:
    """Korenberg's fast orthogonal search. After the linear terms, whichever explains most comes next."""
    n, work, left = state.n_terms, state.triangle, state.solution
    for i in range(n):
        state.dropped[i] = 1
        left[i] = state.target[i]
        for j in range(i + 1):
            work[i, j] = work[j, i] = state.information[j, i]
        work[i, i] += state.penalty[i]
    for step in range(n):
        best, best_gain = step, AIC_STEP
        if step >= state.n_linear:
            best = -1
            for i in range(state.n_linear, n):
                distinct = state.dropped[i] and work[i, i] > SINGULAR_SHARE * state.information[i, i]
                if distinct and left[i] ** 2 > best_gain * work[i, i]:
                    best, best_gain = i, left[i] ** 2 / work[i, i]
            if best < 0:
                return
        state.dropped[best] = 0
        for i in range(n):
            if state.dropped[i]:
                share = work[i, best] / work[best, best]
                left[i] -= share * left[best]
                for j in range(n):
                    work[i, j] -= share * work[best, j]


@helper
def eliminate(state: NarlState, n: int, dropped: Bytes) -> bool:
    """Gaussian elimination, which unlike Cholesky's method waits for no square roots. False if singular.

    Each entry of `solution`, squared and times its inverse pivot, is then what its term explains.
    """
    triangle, solution, inverse_pivots = state.triangle, state.solution, state.inverse_pivots
    shares = state.shares
    for j in range(n):
        if dropped[j]:
            solution[j] = inverse_pivots[j] = 0.0
            for i in range(0, n, DOUBLES):
                store(triangle, (j, i), spread(0.0))
            continue
        whole = pivot = state.information[j, j] + state.penalty[j]
        value = state.target[j]
        for k in range(j):
            shares[k] = share = triangle[k, j] * inverse_pivots[k]
            pivot -= share * triangle[k, j]
            value -= share * solution[k]
        if not pivot > SINGULAR_SHARE * whole:
            return False
        solution[j], inverse_pivots[j] = value, 1 / pivot
        for i in range((j + 1) & -DOUBLES, n, DOUBLES):
            rest = load(state.information, (j, i))
            for k in range(j):
                rest -= load(triangle, (k, i)) * shares[k]
            store(triangle, (j, i), rest)
    return True


@helper
def solve(state: NarlState, n: int, dropped: Bytes) -> bool:
    """Solve (information + penalty) solution = target; dropped terms get 0. False if singular."""
    if not eliminate(state, n, dropped):
        return False
    triangle, solution = state.triangle, state.solution
    for j in range(n - 1, -1, -1):
        if dropped[j]:
            continue
        value = solution[j]
        for i in range(n - 1, j, -1):
            value -= triangle[j, i] * solution[i]
        solution[j] = value * state.inverse_pivots[j]
    return True


@helper
def solve_coefficients(state: NarlState) -> bool:
    if not solve(state, state.n_fitted, state.dropped):
        return False
    for i in range(state.n_terms):
        state.coefficients[i] = state.solution[i] if i < state.n_fitted else 0.0
    return True
