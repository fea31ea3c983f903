"""The penalised normal equations that both estimators solve, and the choice of their terms."""

import math
from typing import Any

from ...arrays import Bytes
from ...compiled import helper

# A term with less than this share of its energy left by the earlier ones is a copy of them.
SINGULAR_SHARE = 1e-11
# A term lowers the AIC if it lowers chi-square by more than this.
AIC_STEP = 2.0


@helper
def fill_penalty(state: Any) -> None:
    """Pull each term toward zero as if a few more beats, like those in the fit, had shown no effect of it.

    The pull is a share of the term's own information, so it favours no amplitude, even while that changes.
    """
    for i in range(state.n_all_terms):
        state.penalty[i] = state.information[i, i] * state.penalty_beats[i] / state.beats_in_fit


@helper
def search_terms(state: Any) -> None:
    """Korenberg's fast orthogonal search. After the linear terms, whichever explains most comes next."""
    n, work, left = state.n_terms, state.factor, state.solution
    for i in range(n):
        state.dropped[i] = 1
        left[i] = state.target[i]
        for j in range(i + 1):
            work[i, j] = work[j, i] = state.information[i, j]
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
def solve(state: Any, n: int, dropped: Bytes) -> bool:
    """Solve (information + penalty) solution = target by Cholesky; dropped terms get 0. False if singular."""
    factor, solution = state.factor, state.solution
    for j in range(n):
        whole = pivot = state.information[j, j] + state.penalty[j]
        value = state.target[j]
        for k in range(j):
            pivot -= factor[j, k] * factor[j, k]
            value -= factor[j, k] * solution[k]
        if dropped[j]:
            inverse = 0.0
        elif pivot > SINGULAR_SHARE * whole:
            inverse = 1 / math.sqrt(pivot)
        else:
            return False
        factor[j, j] = inverse
        solution[j] = value * inverse
        for i in range(j + 1, n):
            value = state.information[i, j]
            for k in range(j):
                value -= factor[i, k] * factor[j, k]
            factor[i, j] = value * inverse
    for j in range(n - 1, -1, -1):
        solution[j] *= factor[j, j]
        for k in range(j):
            solution[k] -= factor[j, k] * solution[j]
    return True
