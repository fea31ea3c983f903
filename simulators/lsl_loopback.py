"""Keeps liblsl's searches on this machine. By default it multicasts and broadcasts."""

import os
from pathlib import Path

_CONFIG = """\
[ports]
IPv6 = disable

[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
MachineAddresses = {{127.0.0.1}}
AddressesOverride = {{127.0.0.1}}
LinkAddresses = {{}}
SiteAddresses = {{}}
OrganizationAddresses = {{}}
GlobalAddresses = {{}}
TTLOverride = 0

[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}

[log]
level = -3
"""


def confine_lsl(folder: Path, session: str = "default") -> Path:
    """Call before pylsl is first used. Child processes inherit it, and see only streams of their session."""
    path = folder / "lsl_api.cfg"
    path.write_text(_CONFIG.format(session=session))
    os.environ["LSLAPICFG"] = str(path)
    return path
