"""JSON that holds lists of intervals or packets of ECG, as Movesense and Suunto write it."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.base.errors import InputError
from rtmonitor.base.text_files import read_text
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.channels import interval_rank

from .arrays.variables import in_memory, open_variables
from .limits import MAX_WORKOUT_BYTES


def open_json(path: Path, options: SourceOptions) -> StoredSource:
    """Lists of numbers under a name such as `rrData`, `R-R` or `ecg`, at any depth, in the file's order."""
    intervals: list[Floats] = []
    packets: list[tuple[float, Floats]] = []

    def numbers(value: Any) -> Floats:
        with suppress(ValueError, TypeError, OverflowError):
            if isinstance(value, list) and (found := np.array(value, np.float64)).ndim == 1:
                return found
        return np.empty(0)

    def visit(members: dict[str, Any]) -> dict[str, Any]:
        members = {key.lower(): value for key, value in members.items()}
        for key, value in members.items():
            inner = value if isinstance(value, dict) else {}
            listed, around = (inner.get("samples"), inner) if inner else (value, members)
            if key in ("ecg", "body", "measecg") and len(samples := numbers(listed)):
                stamps = [around[name] for name in ("timestamp", "time", "t") if name in around]
                packets.append((float(np.append(numbers(stamps), np.nan)[0]), samples))
            elif isinstance(value, list | dict) and interval_rank(key) in (0, 1):
                intervals.append(numbers(inner.get("data", value)))
        return {key: members[key] for key in ("samples", "timestamp", "data") if key in members}

    text, at = read_text(path, MAX_WORKOUT_BYTES).strip(), 0
    decoder, blank = json.JSONDecoder(object_hook=visit), re.compile(r"[\s,]*")
    try:
        while at < len(text):  # Some loggers write one document on each line.
            at = decoder.raw_decode(text, at)[1]
            at = match.end() if (match := blank.match(text, at)) else at
    except (ValueError, RecursionError) as error:
        raise InputError(f"its JSON is truncated or damaged ({error}); copy it again") from None
    if packets and (len(packets) > 1 or not intervals):
        stamps, lists = zip(*packets, strict=True)
        times = np.repeat(stamps, list(map(len, lists)))
        name, columns = "Movesense JSON", {"time": times, "ecg": np.concatenate(lists)}
    elif ((values := np.concatenate([np.empty(0), *intervals])) > 0).any():
        name, columns = "JSON", {"rr": values}
    else:
        raise InputError("this JSON holds no list of intervals or ECG samples; export the recording as CSV")
    variables = {key: array for column in columns.items() for key, array in in_memory(*column).items()}
    return open_variables(path, name, variables, replace(options, channel=None))
