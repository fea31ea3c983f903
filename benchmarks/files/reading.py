"""Time and memory of the file readers, for a day of ECG and for ten. It needs Linux and 6 GB of disk."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from tests.support.long_files import write_csv, write_edf, write_intervals, write_wfdb

from ..common import print_table

DAY_S = 86400
NEEDED_BYTES = 6e9
READ = """
import sys, time
from rtmonitor.base.signals import EcgChunk
from rtmonitor.sources import SourceOptions
start_s = time.process_time()
from rtmonitor_drivers.files.source import open_source
inputs = open_source(sys.argv[1], SourceOptions()).read()
first_s, count = None, 0
for item in inputs:
    first_s = first_s or time.process_time() - start_s
    count += len(item.samples if isinstance(item, EcgChunk) else item.rr_ms)
peak_kb = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(count, first_s, time.process_time() - start_s, peak_kb)
"""


def measure(name: str, write: Callable[[Path, int], Path], days: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        if shutil.disk_usage(folder).free < NEEDED_BYTES:
            raise SystemExit(f"{folder} has under 6 GB free; set TMPDIR to a folder that has")
        path = write(Path(folder), days * DAY_S)
        size_mb = sum(file.stat().st_size for file in Path(folder).iterdir()) / 1e6
        output = subprocess.run([sys.executable, "-c", READ, path], capture_output=True, check=True).stdout
    count, first_s, total_s, peak_kb = map(float, output.split())
    figures = (
        f"{size_mb:,.1f}",
        f"{count:,.0f}",
        f"{first_s:.2f}",
        f"{total_s:.2f}",
        f"{peak_kb / 1000:.0f}",
    )
    return [name, str(days), *figures]


def main() -> None:
    writers = {"WFDB": write_wfdb, "EDF": write_edf, "CSV": write_csv, "RR text": write_intervals}
    print_table(
        ("File", "Days", "Size (MB)", "Values read", "First chunk (s)", "Whole file (s)", "Peak memory (MB)"),
        (measure(name, write, days) for name, write in writers.items() for days in (1, 10)),
    )


if __name__ == "__main__":
    main()
