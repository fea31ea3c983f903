"""The alarms on outputs that have failed. Each names all of its present causes."""

from ..base.inputs import OutputStatus
from .engine import Engine
from .general import REPORTED_FAULTS


class OutputFaults:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._causes: dict[str, dict[str, str]] = {}
        """By alarm, and then by output."""

    def take(self, status: OutputStatus, now_s: float) -> None:
        failed = self._causes.setdefault(status.alarm, {})
        if status.ok != (status.name in failed):
            return
        if status.ok:
            del failed[status.name]
        else:
            failed[status.name] = status.detail
        causes = "; ".join(f"{name}: {why}" for name, why in failed.items())
        self._engine.observe({REPORTED_FAULTS[status.alarm]: float(bool(failed))}, now_s, details=[causes])
