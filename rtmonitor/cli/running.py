"""What `run` and `demo` share: starting a session, showing it, and saying how it ended."""

import gc
import threading
from collections.abc import Sequence

import click

from ..errors import RtmonitorError
from ..runtime.loop import allow_many_files, stopping_on_signals
from ..runtime.session import EMBEDDED, Plan, RunOptions, Session
from ..warmup import announcing_compiles, warm_up
from .common import describe_totals, say
from .main import BAD_INPUT_STATUS

LOSS_STATUS = 1
POLL_S = 0.05


def run_session(plans: Sequence[Plan], options: RunOptions) -> int:
    """Returns the exit status."""
    for mqtt in {plan.config.mqtt for plan in plans if plan.config.mqtt.url not in ("", EMBEDDED)}:
        from ..mqtt.broker import parse_broker

        parse_broker(mqtt.url, mqtt)  # A bad address should not have to wait for a compile or a scan.
    allow_many_files()
    with announcing_compiles(say):
        warm_up((plan.config for plan in plans), with_tables=options.out is not None)
    # The libraries' objects would make every full collection a pause of tens of milliseconds.
    gc.freeze()
    session = Session(list(plans), options)
    with stopping_on_signals(session.stop):
        session.start()
        if options.dashboard:
            _show_dashboard(session, plans[0])
        _print_notices_until(session, session.finished)
    return _report_end(session, plans)


def _print_notices_until(session: Session, event: threading.Event) -> None:
    is_last = False
    while not is_last:
        is_last = event.wait(POLL_S)
        while session.notices:
            say(session.notices.popleft())


def _show_dashboard(session: Session, plan: Plan) -> None:
    from ..dashboard.app import Dashboard
    from ..dashboard.screen import Screen

    _print_notices_until(session, session.started)
    if session.finished.is_set():
        return
    notices = session.notices
    screen = Screen(
        session.views, plan.config.display, session.has_many, lambda: notices[-1] if notices else ""
    )
    dashboard = Dashboard(screen, session.finished.is_set)
    dashboard.run(mouse=False)
    if dashboard.return_code:
        say("The dashboard failed. Monitoring goes on, with its alarms printed here; Ctrl-C ends it.")
        _print_alarms(session)
    session.stop()


def _print_alarms(session: Session) -> None:
    shown: set[str] = set()
    while not session.finished.wait(POLL_S):
        showing = {
            entry.raised.id: (view.name, entry.raised) for view in session.views for entry in view.alarms
        }
        for name, alert in (showing[episode] for episode in showing.keys() - shown):
            click.echo("\a", nl=False, err=True)
            say(f"{name}: {alert.name.upper()}: {alert.message}")
        shown = set(showing)


def _report_end(session: Session, plans: Sequence[Plan]) -> int:
    for subject in session.subjects:
        if subject.opened.is_set():
            say(f"{subject.name}: {describe_totals(subject.monitor.totals())}")
    for source in dict.fromkeys([plan.source for plan in plans] + [s.source for s in session.subjects]):
        if source.info.skipped:
            say(f"{source.info.name}: rows or messages skipped as unreadable: {source.info.skipped}")
    for words in session.last_words:
        say(words)
    losses = [f"{subject.name}: {loss}" for subject in session.subjects for loss in subject.losses]
    for loss in losses:
        say(f"rtmonitor: {loss}")
    for error in session.errors:
        if not isinstance(error, RtmonitorError) or not session.has_many:
            raise error
    return BAD_INPUT_STATUS if session.errors else LOSS_STATUS if losses else 0
