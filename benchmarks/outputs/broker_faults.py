"""Alerts through a broker that is killed again and again, and through one that freezes."""

import tempfile
from pathlib import Path

from tests.support.broker_trials import deliver, freeze, restarts

from ..common import print_table


def main() -> None:
    rows = []
    for title, upset in (
        ("killed and restarted 20 times", restarts(20, 25)),
        ("frozen for 60 s", freeze(60)),
    ):
        with tempfile.TemporaryDirectory() as name:
            result = deliver(Path(name), upset)
        lost, repeats = (
            len(set(result.made) - set(result.received)),
            len(result.received) - len(result.first_copies),
        )
        rows.append(
            [title, len(result.made), lost, "yes" if result.first_copies == result.made else "no", repeats]
        )
    print_table(["Broker", "Alerts", "Lost", "First copies in order, with their times", "Repeats"], rows)


if __name__ == "__main__":
    main()
