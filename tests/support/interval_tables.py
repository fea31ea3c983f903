"""Simulated intervals in the layouts that apps write."""

from datetime import datetime, timedelta

import numpy as np

from tests.support.files import intervals_ms

RR = intervals_ms()
ENDS = np.cumsum(RR)
START = datetime(2024, 3, 1, 23, 59, 10)


def rows(layout, header=None, rr_ms=RR, ends_ms=ENDS):
    late_ms = np.random.default_rng(2).uniform(0, 1000, len(rr_ms))
    arrivals_ms = np.maximum.accumulate(ends_ms + late_ms)
    lines = [
        layout.format(
            n=n,
            ms=f"{rr:.0f}",
            s=rr / 1000,
            t=end / 1000,
            t_ms=f"{end:.0f}",
            begin_ms=f"{end - rr:.0f}",
            unix_ms=f"{1.7e12 + arrival:.0f}",
            at=START + timedelta(milliseconds=arrival),
            bpm=60000 / rr,
        )
        for n, (rr, end, arrival) in enumerate(zip(rr_ms, ends_ms, arrivals_ms, strict=True), start=1)
    ]
    return [header, *lines] if header else lines


LAYOUTS = [
    ("{ms}", None),
    ("{s}", None),
    ("{ms}.000", "# Sampling rate: 1000 Hz"),
    ("{s:.18e}", "RR"),
    ("{ms},", "My morning reading"),
    ("{t:.3f} {s}", None),
    ("  {t:8.3f}   {s:6.3f}", "Time (s)   RR (s)"),
    ("{t_ms},{ms}", None),
    ("{n},{ms}", None),
    ("{unix_ms},{ms}", None),
    ("{ms}\t{t}", None),
    ("{n},{s}", ",rr"),
    ("{n} {ms}", "beat RR"),
    ("{n},{ms}", "time,rr"),
    ("{unix_ms},{ms},{t_ms}", "timestamp, rr, since_start "),
    ("{t_ms},{ms},{unix_ms}", "rr_sincestart,rr,timestamp"),
    ("{at:%Y-%m-%d %H:%M:%S} +0000, {ms}, {begin_ms}", "date, rr, since start"),
    ("{at:%Y-%m-%dT%H:%M:%S.%f};{ms}", "Phone timestamp;RR-interval [ms]"),
    ("{at:%H:%M:%S.%f};{ms}", "Phone timestamp;RR-interval [ms]"),
    ("{at:%d.%m.%Y %H:%M};{ms}", "Zeit;RR-Intervall"),
    ("{at:%Y-%m-%d %H:%M:%S.%f} {ms}", None),
    ("{bpm},{ms}", "    HeartRate    01.03.2409.30.00\nAverage,RRData"),
    ("InterBeatInterval,{ms},{at}\nHeartRateVariability,55.5,{at}", "event,value,timestamp"),
    ("{ms},false", "duration,offline"),
    ('"{t}","{ms}","N"', '"Time","IBI","Type"'),
    ('"{t}","{ms}"', None),
    ("{t},{s}", "1644227574.000000, IBI"),
    ("7,{t},{ms},0.3", "ID,time,RR,VO2"),
    (
        ",{t},{s},0.1,22",
        "Kubios HRV\nMean RR (ms):,900,1,2,3\n,RR Data,,FFT spectrum\n"
        ",Time,RR interval,Frequency,PSD\n,(s),(s),(Hz),(ms^2/Hz)",
    ),
    ("{t}\t{ms}\t{bpm}", "time\tRR\tHR\ns\tms\tbpm"),
    ("{at:%H:%M:%S};{ms};{bpm}", "Phone timestamp;PP-interval [ms];hr [bpm]\n;ms;bpm"),
]
