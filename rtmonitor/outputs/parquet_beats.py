"""beats.parquet: the values of beats.csv, with the subject and a timestamp."""

import importlib.util
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..base.arrays import Floats
from ..base.columns import Column
from ..base.errors import ConfigError
from ..base.events import LABEL_NAMES, Table
from ..base.json_text import well_formed
from ..config.settings import Config
from ..sources.wall_time import Clock
from .csv_tables import CLOCK

# About a day's beats. Each group has dictionaries of its own, so smaller ones make a larger file.
ROWS_IN_GROUP = 1 << 17
# Higher levels take several times as long, to save a fortieth.
_ZSTD_LEVEL = 9
_LEAST_REPEATS_FOR_DICTIONARY = 6
_MANY_DECIMALS = 8
_TIMES = ("time_s", "emitted_s")


def check_beats_table(config: Config) -> None:
    """Refuses Parquet if its library is missing. Commands call this first, so that no work is done in vain."""
    if config.tables.beats == "parquet" and not importlib.util.find_spec("pyarrow"):
        raise ConfigError(
            "beats.parquet needs the parquet extra: in the checkout, run pip install '.[parquet]', or give --beats csv"
        )


def _as_written(values: Floats, column: Column) -> Floats:
    """The very numbers that reading beats.csv gives. Adding 0.0 turns minus zero into zero, as that file has it."""
    scale = 10.0**column.decimals
    return np.rint(values * scale) / scale + 0.0


def _encodings(group: Any, columns: Sequence[Column]) -> dict[str, Any]:
    """Values that repeat go into a dictionary. Those whose leading bytes change slowly are split by byte."""
    few = len(group) // _LEAST_REPEATS_FOR_DICTIONARY
    repeating = {"label", "subject"} | {c.name for c in columns if len(group[c.name].unique()) <= few}
    smooth = {c.name for c in columns if c.name in _TIMES or c.decimals >= _MANY_DECIMALS} - repeating
    special = dict.fromkeys(smooth, "BYTE_STREAM_SPLIT") | {CLOCK: "DELTA_BINARY_PACKED"}
    return {"use_dictionary": sorted(repeating), "column_encoding": special}


class ParquetBeats:
    """Its columns and its clock are sure only at the end, so until then the rows wait in a nameless file."""

    def __init__(
        self,
        file: IO[bytes],
        scratch_folder: Path,
        columns: Sequence[Column],
        subject: str,
        clock: Clock | None,
    ) -> None:
        self._file, self._subject = file, well_formed(subject)
        self._columns, self._clock = columns, clock
        self._spool = tempfile.TemporaryFile(dir=scratch_folder)  # noqa: SIM115
        self._spooled_columns: tuple[Column, ...] = ()
        self._close_spool = weakref.finalize(self, _close, self._spool)

    def add(self, rows: Table) -> None:
        """The rows have all the monitor's columns, also those that are not written yet."""
        self._spooled_columns = rows.columns
        self._spool.write(np.ascontiguousarray(rows.values, float).data)

    def revise(self, clock: Clock | None, columns: Sequence[Column]) -> None:
        self._columns, self._clock = columns, clock

    def _blocks(self) -> Iterator[Floats]:
        """The waiting rows, a group at a time. There is always one group, so a table without beats has its columns."""
        spooled = self._spooled_columns or tuple(self._columns)
        width = len(spooled)
        count = self._spool.tell() // (8 * width)
        self._spool.seek(0)
        for _ in range(0, max(count, 1), ROWS_IN_GROUP):
            values = np.frombuffer(self._spool.read(8 * width * ROWS_IN_GROUP)).reshape(-1, width)
            yield Table(spooled, values).only(self._columns).values

    def _group(self, block: Floats) -> Any:
        import pyarrow as pa

        def coded(codes: Floats, names: Sequence[str]) -> Any:
            return pa.DictionaryArray.from_arrays(codes.astype(np.int8), list(names))

        arrays = {}
        for column, values in zip(self._columns, block.T, strict=True):
            if column.name == "label":
                arrays[column.name] = coded(values, LABEL_NAMES)
            else:
                arrays[column.name] = pa.array(_as_written(values, column), mask=~np.isfinite(values))
        if clock := self._clock:
            offset = f"{clock.start:%z}"
            zone = clock.time_zone or f"{offset[:3]}:{offset[3:5]}"
            arrays[CLOCK] = pa.array(clock.unix_ms(block[:, 0]), pa.timestamp("ms", zone))
        return pa.table(arrays | {"subject": coded(np.zeros(len(block)), [self._subject])})

    def finish(self) -> None:
        from pyarrow.parquet import ParquetWriter

        groups = map(self._group, self._blocks())
        group = next(groups)
        packing = {"compression": "zstd", "compression_level": _ZSTD_LEVEL} | _encodings(group, self._columns)
        with ParquetWriter(self._file, group.schema, **packing) as writer:
            writer.write_table(group)
            for group in groups:
                writer.write_table(group)
        self._close_spool()


def _close(spool: IO[bytes]) -> None:
    with suppress(OSError):  # On a full disk, what it still holds cannot be written, and is not needed.
        spool.close()
