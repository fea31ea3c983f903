"""Writing settings as a commented config.toml."""

import inspect
import json
import textwrap

from .checking import declared
from .settings import Config

_HEAD = """\
# Every setting of rtmonitor. ./config.toml is read when present, and may hold only the lines that you change.
# `rtmonitor config` prints this file with the values in force; --set TABLE.KEY=VALUE changes one for a run.
"""
_SUBJECTS = """\
# `rtmonitor run` without a source runs the subjects listed here. Only `source` is needed; the other keys are
# name, with, channel, rate_hz, unit, markers and record. Any table above can be changed for one subject.
#
# [[subjects]]
# name = "bed-1"
# source = "ble:Polar H10 1A2B3C4D"
# protocol.age_years = 34
# alarms.bradycardia_bpm = 35
"""


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 110, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)


def render_config(config: Config) -> str:
    lines = [_HEAD]
    for table in config.__struct_fields__:
        section = getattr(config, table)
        lines += [*_comment(inspect.getdoc(section) or ""), f"[{table}]"]
        for name, setting in declared(section).items():
            choices = f" Takes {setting.takes()}." if setting.choices else ""
            unit = f" [{setting.unit}]" if setting.unit else ""
            lines += _comment(setting.meaning + choices + unit)
            lines.append(f"{name} = {json.dumps(getattr(section, name), ensure_ascii=False)}")
        lines.append("")
    return "\n".join([*lines, _SUBJECTS])
