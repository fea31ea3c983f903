"""Settings of live sources."""

from typing import Annotated

from .section import Section, about

# The lower limit leaves the alarm for silence, at 8 s, time to sound before the link is blamed.
Watchdog = Annotated[
    float, about("Connect again when a source of intervals has sent nothing for this long.", "s", 10, 600)
]


class BleSettings(Section, frozen=True):
    """Bluetooth chest straps."""

    ecg: Annotated[
        bool, about("Take the ECG from a strap that offers one. If false, take only intervals.")
    ] = True
    ecg_drops: Annotated[
        int,
        about(
            "Take only intervals once the link has dropped this many times in a row while the strap was sending"
            " ECG.",
            "",
            1,
            1000,
        ),
    ] = 3
    scan_s: Annotated[float, about("How long to look for straps before choosing.", "s", 0.1, 120)] = 4.0
    watchdog_s: Watchdog = 12.0
    adapter: Annotated[str, about("On Linux, the adapter to use, such as hci1; empty for any.")] = ""
    connect_s: Annotated[
        float, about("How long a strap may take to connect and list its services.", "s", 0.1, 600)
    ] = 45.0
    prompt_s: Annotated[
        float, about("How long to wait for you to answer a pairing or permission prompt.", "s", 0.1, 3600)
    ] = 120.0


class LslSettings(Section, frozen=True):
    """Lab Streaming Layer."""

    scan_s: Annotated[float, about("How long to look for streams before choosing.", "s", 0.1, 120)] = 2.0
    watchdog_s: Watchdog = 12.0
    batch_ms: Annotated[
        float,
        about(
            "A stream of over 50 packets a second is read only this often, to spare the processor.",
            "ms",
            0,
            500,
        ),
    ] = 100.0
    further_batch_ms: Annotated[
        float,
        about(
            "A waveform that comes through --with is read only this often, to spare the processor.",
            "ms",
            0,
            1500,
        ),
    ] = 1000.0
    markers: Annotated[
        str, about("The LSL stream to take markers from, named as after lsl: in a source; empty for none.")
    ] = ""
    markers_are_notes: Annotated[
        bool, about("Keep that stream's markers as notes, which start no phase.")
    ] = False
    outlet: Annotated[bool, about("Publish beats, indices and alerts as LSL streams.")] = False
