"""All settings, as one frozen object."""

from .beats import HrvSettings, LabelSettings
from .chaos import ChaosSettings, PointwiseSettings, WolfSettings
from .devices import BleSettings, LslSettings
from .narl import NarlSettings
from .section import Section


class Config(Section, frozen=True):
    labels: LabelSettings = LabelSettings()
    hrv: HrvSettings = HrvSettings()
    narl: NarlSettings = NarlSettings()
    wolf: WolfSettings = WolfSettings()
    pointwise: PointwiseSettings = PointwiseSettings()
    chaos: ChaosSettings = ChaosSettings()
    ble: BleSettings = BleSettings()
    lsl: LslSettings = LslSettings()
