"""When the days turn over, in a run's own seconds."""

from datetime import datetime, time, timedelta

from ...sources.wall_time import Clock


def turnovers_around(clock: Clock, at: time, time_s: float) -> tuple[float, float]:
    """The last one up to this time, and the first after it.

    Each date has exactly one. If the clocks go back and its time comes twice, the first counts. If they go
    forward and skip its time, it comes an hour later.
    """
    today = clock.at(time_s).date()
    days = (today + timedelta(days=step) for step in range(-2, 3))
    times_s = [clock.time_s(datetime.combine(day, at)) for day in days]
    return max(t for t in times_s if t <= time_s), min(t for t in times_s if t > time_s)
