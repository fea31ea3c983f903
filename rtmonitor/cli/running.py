"""What `run` and `demo` share: starting a session, showing it, and saying how it ended."""

import threading
from collections.abc import Sequence
from contextlib import suppress

import click

from ..base.errors import RtmonitorError
from ..base.summaries import describe_totals, describe_unused
from ..base.text import alarm_words
from ..monitor.pipeline import Monitor
from ..runtime.loop import POLL_S, allow_many_files, keep_collections_short
from ..runtime.plans import EMBEDDED, Plan, RunOptions
from ..runtime.session import Session
from ..runtime.stopping import stopping_on_signals
from ..runtime.warmup import warm_up, waves_of
from .console import BAD_INPUT_STATUS, LOSS_STATUS, answer, say
from .progress import compile_progress


def run_session(plans: Sequence[Plan], options: RunOptions) -> int:
    """Returns the exit status."""
    for mqtt in {plan.config.mqtt for plan in plans if plan.config.mqtt.url not in ("", EMBEDDED)}:
        from ..mqtt.broker import parse_broker

        parse_broker(mqtt.url, mqtt)  # A bad address should not have to wait for a compile or a scan.
    allow_many_files()
    # A strap may begin to send ECG at any time, so its kernels are always loaded.
    waves = {"ecg"}.union(*(waves_of(plan.source.info) for plan in plans))
    with compile_progress() as on_compile:
        warm_up((plan.config for plan in plans), options.out is not None, on_compile, waves)
    keep_collections_short()
    session = Session(list(plans), options)
    with stopping_on_signals(session.stop, break_off=session.stop):
        session.start()
        try:
            if options.dashboard:
                _show_dashboard(session, plans[0])
        except Exception as error:  # The session's thread would die with this one, and its files stay open.
            session.errors.append(error)
            session.stop(f"the monitor's screen failed: {error}")
        _print_notices_until(session, session.finished)
    return _report_end(session, plans)


def _print_notices_until(session: Session, event: threading.Event) -> None:
    is_last = False
    while not is_last:
        is_last = event.wait(POLL_S)
        for notice in session.notices.take():
            say(notice)


def _show_dashboard(session: Session, plan: Plan) -> None:
    from ..outputs.dashboard.app import Dashboard
    from ..outputs.dashboard.screen import Screen

    _print_notices_until(session, session.started)
    if session.finished.is_set():
        return
    screen = Screen(session.views, plan.config.display, session.has_many, session.notices.latest)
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
            with suppress(OSError):  # The terminal may be gone.
                click.echo("\a", nl=False, err=True)
            say(f"{name}: {alarm_words(alert.name).upper()}: {alert.message}")
        shown = set(showing)


def _answer_of(monitor: Monitor) -> list[str]:
    """A summary works out every phase's figures, so none is asked for without a protocol."""
    return [] if monitor.config.protocol.name == "none" else answer(monitor.summary()["protocol"])


def _report_end(session: Session, plans: Sequence[Plan]) -> int:
    for subject in session.subjects:
        if subject.opened.is_set():
            say(f"{subject.name}: {describe_totals(subject.monitor.totals())}")
            unused = describe_unused(subject.monitor.markers.unused_labels())
            for sentence in unused + _answer_of(subject.monitor):
                say(f"{subject.name}: {sentence}")
    for source in dict.fromkeys([plan.source for plan in plans] + [s.source for s in session.subjects]):
        if source.info.skipped:
            say(f"{source.info.name}: rows or messages skipped as unreadable: {source.info.skipped}")
    for words in session.last_words:
        say(words)
    for loss in session.losses:
        say(f"rtmonitor: {loss}")
    for error in session.errors:
        if not isinstance(error, RtmonitorError) or not session.has_many:
            raise error
    return BAD_INPUT_STATUS if session.errors else LOSS_STATUS if session.losses else 0
