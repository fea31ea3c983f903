"""Reads one stream for ever, following its sender through restarts and never straying to another.

Everything here blocks, and runs in the stream's own thread.
"""

import threading
from abc import ABC, abstractmethod
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmonitor.base.arrays import Floats
from rtmonitor.sources.liblsl import load_pylsl

from ..live.feed import Feed
from .streams import CALL_TIMEOUT_S, Stream, announced

POLL_S = 0.25
BUFFER_S = 60
MAX_SAMPLES = 2048
# A burst sent sample by sample is still coming when its first sample wakes us.
BURST_WAIT_S = 0.0005
BURST_READS = 6
# A sender that has not rested for REST_S within STEADY_AFTER_S is read in batches. That hides its rests, so
# every RECHECK_S it is read directly again.
REST_S, STEADY_AFTER_S, RECHECK_S = 0.02, 0.1, 20.0
# A frozen sender closes nothing, so after this much silence we look for one that has replaced it.
LOOK_AFTER_S = 1.5
ANSWER_S = 1.5
FORWARD_JUMP_S, BACKWARD_JUMP_S = 5.0, 1.0
CREATION_SLACK_S = 1.0
CLOCK_JUMPED = "the sender's clock jumped"
FIREWALL = "the stream is listed but does not answer; let TCP and UDP ports 16571-16604 through the firewall"


class Receiver(ABC):
    """Takes what a `Follower` reads, and what becomes of its stream."""

    watchdog_s: float
    """After this much silence the stream counts as lost."""

    @abstractmethod
    def opened(self, stream: Stream) -> None: ...

    @abstractmethod
    def receive(self, values: NDArray[Any], stamps_s: Floats) -> None:
        """Take samples by channels, with their stamps in the run's time."""

    @abstractmethod
    def lost(self, reason: str) -> None: ...

    def jumped(self) -> None:  # noqa: B027
        """The sender's clock has been set."""

    def idle(self) -> None:  # noqa: B027
        """Nothing has come for a moment."""


class ClockedReceiver(Receiver):
    """One that times its values by a clock of its own, which must start anew at any break."""

    _feed: Feed

    @abstractmethod
    def _cut(self, reason: str) -> None: ...

    def jumped(self) -> None:
        self._cut(CLOCK_JUMPED)

    def lost(self, reason: str) -> None:
        self._cut(reason)
        self._feed.set_state("reconnecting", reason)


class Follower:
    """Opens a stream, hands its samples to a receiver, and finds the same sender again after each loss."""

    def __init__(
        self,
        stream: Stream,
        others: list[Stream],
        receiver: Receiver,
        feed: Feed,
        batch_s: float,
        is_urgent: bool = True,
    ):
        """A wave that is not urgent is read in batches, however it is sent."""
        self._lsl = load_pylsl()
        self._stream, self._receiver, self._feed, self._batch_s = stream, receiver, feed, batch_s
        self._is_urgent = is_urgent
        self._twins = {other.uid for other in others if other.identity == stream.identity} - {stream.uid}
        """Outlets that look like ours but ran beside it, and so are someone else's."""
        self._origin_s: float = self._lsl.local_clock() - feed.now_s()
        self._alive_s = feed.now_s()
        """When our sender last sent."""
        self._shift_s = 0.0
        """Added to the stamps of a sender whose clock is wrong."""
        self._last_stamp_s: float | None = None

    def run(self, stop: threading.Event) -> None:
        stream: Stream | None = self._stream
        while stream is not None:
            try:
                if (inlet := self._open(stream)) is not None:
                    self._receiver.opened(stream)
                    self._receiver.lost(self._read(inlet, stop))
            except self._lsl.util.TimeoutError:
                self._receiver.lost(FIREWALL)
            except RuntimeError:
                self._receiver.lost("the stream was lost")
            inlet = None  # liblsl closes it when the last reference goes.
            stream = self._find_again(stop)

    def _open(self, stream: Stream) -> Any:
        """An inlet; or None for a lookalike that began while our sender still ran, and so is another's."""
        # Dejittering would hide a dropout, and liblsl's own recovery would wait for ever without a word.
        inlet = self._lsl.StreamInlet(
            stream.handle, BUFFER_S, recover=False, processing_flags=self._lsl.proc_clocksync, as_numpy=True
        )
        inlet.open_stream(CALL_TIMEOUT_S)
        created_s = stream.handle.created_at() + inlet.time_correction(CALL_TIMEOUT_S) - self._origin_s
        if stream.uid != self._stream.uid and created_s < self._alive_s - CREATION_SLACK_S:
            self._twins.add(stream.uid)
            return None
        self._stream, self._last_stamp_s = stream, None
        return inlet

    def _read(self, inlet: Any, stop: threading.Event) -> str:
        """Until the stream is given up. Returns the reason."""
        heard_s = rested_s = self._feed.now_s()
        resolver = None
        while not stop.is_set():
            asked_s = self._feed.now_s()
            values, stamps_s = inlet.pull_chunk(POLL_S, MAX_SAMPLES, min_samples=1)
            now_s = self._feed.now_s()
            if len(stamps_s):
                if now_s - asked_s >= REST_S or now_s - rested_s > RECHECK_S:
                    rested_s = now_s
                # Only a sender that never rests is read in batches; a burst is passed on at once.
                steady = now_s - rested_s > STEADY_AFTER_S or not self._is_urgent
                if not steady:
                    values, stamps_s = self._rest_of_burst(inlet, values, stamps_s, stop)
                self._deliver(values, stamps_s - self._origin_s, now_s)
                heard_s, resolver = now_s, None
                if steady and self._stream.rate_hz and len(stamps_s) < MAX_SAMPLES:
                    stop.wait(self._batch_s)
                continue
            rested_s = now_s
            self._receiver.idle()
            if now_s - heard_s > self._receiver.watchdog_s:
                return f"the stream sent nothing for {self._receiver.watchdog_s:g} s"
            if now_s - heard_s > LOOK_AFTER_S:
                resolver = resolver or self._resolver()
                if now_s - heard_s > LOOK_AFTER_S + ANSWER_S and self._is_replaced(resolver):
                    return "the sender restarted"
        return "stopped"

    @staticmethod
    def _rest_of_burst(
        inlet: Any, values: Any, stamps_s: Floats, stop: threading.Event
    ) -> tuple[Any, Floats]:
        for _ in range(BURST_READS):
            stop.wait(BURST_WAIT_S)
            if not inlet.samples_available():
                break
            more, more_stamps_s = inlet.pull_chunk(0.0, MAX_SAMPLES)
            values, stamps_s = np.concatenate((values, more)), np.concatenate((stamps_s, more_stamps_s))
        return values, stamps_s

    def _deliver(self, values: NDArray[Any], stamps_s: Floats, now_s: float) -> None:
        """Stamps on a clock other than LSL's, or on one that jumps, are moved to the present."""
        stamps_s = np.where(np.isfinite(stamps_s), stamps_s, now_s - self._shift_s)
        is_first = self._last_stamp_s is None
        steps_s = np.diff(stamps_s, prepend=stamps_s[0] if self._last_stamp_s is None else self._last_stamp_s)
        jumps = (steps_s < -BACKWARD_JUMP_S) | (steps_s > now_s - self._alive_s + FORWARD_JUMP_S)
        self._last_stamp_s, self._alive_s = float(stamps_s[-1]), now_s
        for start, end in pairwise(sorted({0, *np.flatnonzero(jumps).tolist(), len(jumps)})):
            age_s = now_s - float(stamps_s[end - 1])
            if jumps[start]:
                self._receiver.jumped()
                self._shift_s = age_s if abs(age_s) > BACKWARD_JUMP_S else 0.0
            elif is_first:
                self._shift_s = age_s if abs(age_s) > FORWARD_JUMP_S else 0.0
            self._receiver.receive(values[start:end], stamps_s[start:end] + self._shift_s)

    def _resolver(self) -> Any:
        return self._lsl.ContinuousResolver(forget_after=ANSWER_S)

    def _lookalikes(self, resolver: Any) -> dict[str, Stream]:
        streams = map(announced, resolver.results())
        return {stream.uid: stream for stream in streams if stream.identity == self._stream.identity}

    def _is_replaced(self, resolver: Any) -> bool:
        found = self._lookalikes(resolver)
        return self._stream.uid not in found and bool(found.keys() - self._twins)

    def _find_again(self, stop: threading.Event) -> Stream | None:
        resolver = self._resolver()
        while not stop.wait(POLL_S):
            found = self._lookalikes(resolver)
            if self._stream.uid in found:
                return found[self._stream.uid]
            new = found.keys() - self._twins
            # While a twin is missing too, a newcomer could be either of the two.
            if len(new) == 1 and self._twins <= found.keys():
                return found[new.pop()]
            if new:
                self._receiver.lost(
                    "a stream is back, but it may be another sender's with the same name and id; "
                    "give each its own, and start again"
                )
        return None
