"""The long recordings that the speed benchmarks share."""

from pathlib import Path

from tests.support.data import database


def day_of_intervals() -> Path:
    return database("nsr2db") / "nsr001.ecg"


def write_joined_ecg(folder: Path, half_hours: int = 48) -> Path:
    """The half hours of mitdb, end to end."""
    with (folder / "day.dat").open("wb") as file:
        for path in sorted(database("mitdb").glob("*.dat"))[:half_hours]:
            file.write(path.read_bytes())
    (folder / "day.hea").write_text(
        f"day 2 360 {half_hours * 650_000}\n" + "day.dat 212 200(1024) 11 1024\n" * 2
    )
    return folder / "day.hea"
