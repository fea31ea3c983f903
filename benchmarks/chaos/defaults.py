"""The three Lyapunov exponents on known systems, at the settings that users get.

Each series becomes 2,000 intervals with an SD of 50 ms, and the values are medians. "Fixed penalty" is the IDLE with
the first release's settings. A cycle's true exponent is given as 0, and noise has none.
"""

import math
from collections.abc import Iterable

import numpy as np

from rtmonitor.base.text import number_text
from rtmonitor.chaos.pavlov import cosine_lle
from tests.support.default_indices import FIRST_RELEASE, SEEN, UNSEEN, as_beats, known, median_of, noisy_sine
from tests.support.narl_series import run

from ..common import print_table

MEANS_MS = (450, 800, 1100)


def signed(value: float | None) -> str:
    return number_text(value, 2, signed=True)


def idle_text(rr_ms: np.ndarray) -> str:
    """In brackets, the model's own value for a series that the gates leave empty."""
    idle = median_of("idle", rr_ms)
    return f"({signed(np.nanmedian(run(rr_ms)['idle']))})" if math.isnan(idle) else signed(idle)


def row(name: str, series: np.ndarray, true: float, step_ms: float = 1.0) -> list[str]:
    usual_ms = as_beats(series, step_ms=step_ms)
    idle = [idle_text(as_beats(series, mean_ms, step_ms)) for mean_ms in MEANS_MS]
    fixed = median_of("idle", usual_ms, **FIRST_RELEASE)
    others = fixed, true / math.log(2), median_of("lle", usual_ms), cosine_lle(usual_ms[:500])
    return [name, signed(true), *idle, *map(signed, others)]


def print_rows(title: str, rows: Iterable[list[str]]) -> None:
    header = [title, "True, nats", "IDLE at 450 ms", "800 ms", "1,100 ms", "Fixed penalty"]
    print_table([*header, "True, bits", "`lle`", "Cosine"], rows)


def main() -> None:
    rounded = row("sine of 4.5 beats, rounded to 4 ms", *noisy_sine(1.4, 0.0), step_ms=4.0)
    print_rows("Seen when choosing", [*(row(name, *known(name)) for name in SEEN), rounded])
    print_rows("Not seen", (row(name, *known(name)) for name in UNSEEN))
    rads = np.linspace(0.2, 3.0, 29)
    found = {ms: [median_of("idle", as_beats(noisy_sine(rad, ms)[0])) for rad in rads] for ms in (2, 5, 15)}
    print_table(
        ["Sines of 2.1 to 31 beats, with noise of", "IDLE under 0", "Highest"],
        [
            [f"{ms} ms", f"{np.sum(np.less(v, 0))} of {len(v)}", f"{np.nanmax(v):+.3f}"]
            for ms, v in found.items()
        ],
    )


if __name__ == "__main__":
    main()
