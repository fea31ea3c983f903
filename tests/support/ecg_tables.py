"""A simulated ECG in the layouts that apps write."""

from datetime import datetime, timedelta

import numpy as np

from tests.support.files import ecg_uv

RATE_HZ = 130.0
ECG = ecg_uv(RATE_HZ)
START = datetime(2024, 3, 1, 23, 59, 50)


def rows(layout, header=None, kept=slice(None)):
    lines = [
        layout.format(
            n=n,
            uv=value,
            mv=value / 1000,
            t=n / RATE_HZ,
            ms=1000 * n / RATE_HZ,
            ns=599616000000000000 + round(n * 1e9 / RATE_HZ),
            unix=1709285400 + n / RATE_HZ,
            at=START + timedelta(seconds=n / RATE_HZ),
        )
        for n, value in zip(np.arange(len(ECG))[kept].tolist(), ECG[kept].tolist(), strict=True)
    ]
    return [header, *lines] if header else lines


TIMED = [
    ("{t:.6f},{uv}", "time,ecg"),
    ("{t:.3f},{uv}", None),
    ("{ms:.0f},{uv}", None),
    ("{t:.4f} {uv}", "# time ecg"),
    ("{ms:.0f}\t5\t{uv}", "Time (ms)\tResp\tEKG"),
    ("{n},{t:.5f},{uv},0", ",time,MLII,V5"),
    ("{t:.5f},{uv}", "t,value"),
    (
        "{at:%Y-%m-%dT%H:%M:%S.%f};{ns};{ms:f};{uv}",
        "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]",
    ),
    ("5.99616E+17;{ms:f};{uv}", "sensor timestamp [ns];timestamp [ms];ecg [uV]"),
    ("{at:%H:%M:%S.%f},{uv}", "time,ECG"),
    ("'{at:%M:%S.%f}',{uv}", "'Elapsed time','MLII'\n'hh:mm:ss.mmm','uV'"),
    ("{ns},{uv}", "time,ecg,hr,rr,marker"),
    ("{unix:.7f},{uv}", "      ECG      01.03.2409.30.00200\nTimestamp,Sample"),
]
