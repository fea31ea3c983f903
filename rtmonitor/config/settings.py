"""All settings, as one frozen object."""

from collections.abc import Mapping
from typing import Any

import msgspec

from .alarms import AlarmSettings, ComplexitySettings, DiskSettings, GateSettings
from .autonomic import AutonomicSettings
from .beats import HrvSettings, LabelSettings
from .channels import BreathingSettings, LoadSettings, PressureSettings
from .chaos import ChaosSettings, PointwiseSettings, WolfSettings
from .checking import checked
from .devices import BleSettings, LslSettings
from .narl import NarlSettings
from .nights import NightSettings
from .outputs import DisplaySettings, MqttSettings, RecordingSettings
from .protocols import ExerciseSettings, ProtocolSettings
from .section import AnalysisSection, Section
from .steady import SteadySettings
from .study import StudySettings
from .tables import TableSettings
from .thresholds import ThresholdSettings
from .tilt import TiltSettings


class Config(Section, frozen=True):
    """The tables of config.toml. `Config()` holds the defaults. A new table goes last, since they are positional."""

    protocol: ProtocolSettings = ProtocolSettings()
    alarms: AlarmSettings = AlarmSettings()
    complexity: ComplexitySettings = ComplexitySettings()
    tilt: TiltSettings = TiltSettings()
    exercise: ExerciseSettings = ExerciseSettings()
    labels: LabelSettings = LabelSettings()
    gates: GateSettings = GateSettings()
    hrv: HrvSettings = HrvSettings()
    narl: NarlSettings = NarlSettings()
    wolf: WolfSettings = WolfSettings()
    pointwise: PointwiseSettings = PointwiseSettings()
    chaos: ChaosSettings = ChaosSettings()
    ble: BleSettings = BleSettings()
    lsl: LslSettings = LslSettings()
    mqtt: MqttSettings = MqttSettings()
    recording: RecordingSettings = RecordingSettings()
    display: DisplaySettings = DisplaySettings()
    pressure: PressureSettings = PressureSettings()
    autonomic: AutonomicSettings = AutonomicSettings()
    tables: TableSettings = TableSettings()
    steady: SteadySettings = SteadySettings()
    study: StudySettings = StudySettings()
    nights: NightSettings = NightSettings()
    disk: DiskSettings = DiskSettings()
    load: LoadSettings = LoadSettings()
    breathing: BreathingSettings = BreathingSettings()
    thresholds: ThresholdSettings = ThresholdSettings()

    def changed(self, settings: Mapping[str, Any]) -> "Config":
        """A copy with some settings changed, as `{"alarms.pause_s": 2.5}` or nested. Raises ConfigError."""
        return checked(self, settings)


def analysis_settings(config: Config) -> dict[str, Any]:
    """What recordings and results store of the settings."""
    tables = msgspec.structs.asdict(config).items()
    return {name: msgspec.to_builtins(table) for name, table in tables if isinstance(table, AnalysisSection)}


def results_settings(config: Config) -> dict[str, Any]:
    """Those, and the tables that shape the files of an analysis or a study. None holds an address or a secret."""
    shaping = {name: msgspec.to_builtins(getattr(config, name)) for name in ("tables", "study", "nights")}
    return analysis_settings(config) | shaping
