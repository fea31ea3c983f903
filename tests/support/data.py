"""Where the checkout and the public recordings are."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("RTMONITOR_DATA", ROOT.parent / "shared" / "data"))
BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")


def database(name: str) -> Path:
    if not (DATA / name).is_dir():
        raise SystemExit(f"{name} is not in {DATA}; set RTMONITOR_DATA (see CONTRIBUTING.md)")
    return DATA / name
