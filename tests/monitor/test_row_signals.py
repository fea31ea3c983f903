"""A further signal that is held at each beat, apart from what any protocol makes of it."""

import numpy as np

from rtmonitor import Beats, Gap, Monitor
from rtmonitor.base.signals import Series, Signal
from rtmonitor.monitor.row_signals import HeldSignal


def test_each_beat_gets_the_last_value_of_the_first_signal_until_its_gap():
    columns, held = Monitor().columns, HeldSignal("load")
    assert not held.has_values
    held.feed(Series([50, 100], [2, 4], Signal("power", "load")), 0)
    held.feed(Series([7], [3], Signal("speed", "load")), 0)
    held.lose(Gap(4.2, signal="speed"), 0)
    held.lose(Gap(5.5, signal="power"), 0)
    beats = Beats(columns, np.zeros((6, len(columns))))
    beats["time_s"][:] = np.arange(1, 7)
    held.fill(beats)
    np.testing.assert_array_equal(beats["load"], [np.nan, 50, 50, 100, 100, np.nan])
    assert held.has_values and held.warnings() == ["the load is read from 'power', so 'speed' is not used"]
