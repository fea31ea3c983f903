"""Loads pylsl, which LSL sources and the LSL outlet share, or says why it cannot be loaded."""

import os
from functools import cache
from pathlib import Path
from typing import Any

from ..base.errors import DeviceError

OWN_SOURCE_PREFIX = "rtmonitor-outlet/"
"""Starts the source id of each stream that we publish, so that none is taken for a heart."""

_CONFIG_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")


@cache
def load_pylsl() -> Any:
    named = os.environ.get("LSLAPICFG")
    if named and not Path(named).is_file():
        # liblsl would carry on with its defaults, and so reach a network that the file was to keep it off.
        raise DeviceError(f"LSLAPICFG names {named}, which is not a file; correct it or unset it")
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise DeviceError(
            f"liblsl could not be loaded ({cause}); install pylsl and a liblsl built for this machine "
            "(github.com/sccn/liblsl), and set PYLSL_LIB to the library's file"
        ) from error
    if not named and not any(os.path.isfile(os.path.expanduser(path)) for path in _CONFIG_FILES):
        _silence_log(pylsl)
    return pylsl


def _silence_log(pylsl: Any) -> None:
    """liblsl logs straight to the terminal, over the dashboard."""
    try:
        pylsl.set_config_content("[log]\nlevel = -3\n")
    except NotImplementedError:
        return  # An older liblsl takes its settings only from a file.
