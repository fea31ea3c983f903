"""Settings of the outputs."""

from datetime import time
from typing import Annotated, Literal

from .section import Section, about, time_of_day

PASSWORD_VARIABLE = "RTMONITOR_MQTT_PASSWORD"


class MqttSettings(Section, frozen=True):
    """MQTT. The password comes from password_file or from RTMONITOR_MQTT_PASSWORD, never from a setting."""

    url: Annotated[
        str, about('Where to publish: mqtt://HOST:PORT, mqtts://HOST:PORT or "embedded"; empty for nowhere.')
    ] = ""
    username: Annotated[str, about("The user name, unless the URL has one.")] = ""
    password_file: Annotated[str, about("A file whose first line is the password.")] = ""
    ca_file: Annotated[str, about("Certificates to trust for mqtts; empty for the system's.")] = ""
    cert_file: Annotated[str, about("The client certificate, if the broker asks for one.")] = ""
    key_file: Annotated[str, about("The client certificate's private key, unless cert_file holds it.")] = ""
    check_certificate: Annotated[bool, about("Check the broker's certificate and host name.")] = True
    raw: Annotated[bool, about("Forward the raw input, for analysis elsewhere.")] = False
    results: Annotated[
        bool,
        about("Publish beats, alerts and status. Turn it off on a gateway that only forwards the raw input."),
    ] = True
    embedded_port: Annotated[
        int, about("The embedded broker's port on 127.0.0.1; another is taken if it is in use.", "", 0, 65535)
    ] = 1883
    timeout_s: Annotated[float, about("A broker that is silent for this long is down.", "s", 0.1, 600)] = 5.0
    exit_wait_s: Annotated[
        float, about("How long to wait at exit for a broker that makes no progress.", "s", 0, 3600)
    ] = 5.0
    max_waiting: Annotated[
        int,
        about(
            "How many alerts, and how many raw messages, are kept while the broker is down.",
            "messages",
            10,
            10_000_000,
        ),
    ] = 100_000
    max_subjects: Annotated[
        int,
        about(
            "The most subjects that `watch` shows, or that `run` takes from an mqtt:// source with a wildcard.",
            "subjects",
            1,
            100_000,
        ),
    ] = 500
    retry_s: Annotated[
        float,
        about("The longest wait before a broker that failed or refused is tried again.", "s", 0.05, 600),
    ] = 2.0
    version: Annotated[
        Literal["auto", "3.1.1"], about('The version of MQTT. "auto" takes version 5 if the broker has it.')
    ] = "auto"
    remote_acknowledge: Annotated[bool, about("Let `watch` acknowledge this monitor's alarms.")] = False


class RecordingSettings(Section, frozen=True):
    """Recordings of live runs."""

    folder: Annotated[str, about("The folder for recordings, unless --record names a file.")] = "recordings"
    max_waiting_mb: Annotated[
        float,
        about(
            "How much input waits in memory while the disk fails; 64 holds a day of 130 Hz ECG.",
            "MB",
            0.001,
            1e5,
        ),
    ] = 64.0
    daily: Annotated[bool, about("Begin a new recording and new results each day, as --daily does.")] = False
    turnover: Annotated[str, about("When the day turns over, in local time.")] = "12:00"

    @property
    def turnover_time(self) -> time:
        return time_of_day("turnover", self.turnover)

    def __post_init__(self) -> None:
        time_of_day("turnover", self.turnover)


class DisplaySettings(Section, frozen=True):
    """The dashboard."""

    ascii: Annotated[
        bool, about("Draw with ASCII only. This is automatic where the terminal lacks UTF-8.")
    ] = False
    bell: Annotated[bool, about("Ring the terminal's bell for high and medium alarms.")] = True
    audio_pause_s: Annotated[float, about("How long the s key pauses the bell.", "s", 1, 900)] = 120.0
    frames_per_s: Annotated[float, about("How often the screen is drawn.", "1/s", 1, 30)] = 8.0
