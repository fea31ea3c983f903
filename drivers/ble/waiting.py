"""Bounded waits for Bluetooth, and for a person whom the system has asked something."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")

CALL_TIMEOUT_S = 5.0
# No system says that it is showing a prompt; a call that takes this long is the only sign.
PROMPT_AFTER_S = 3.0
ASK_AGAIN_S = 0.1


async def in_time(call: Awaitable[T]) -> T:
    # Before Python 3.12, asyncio.wait_for can swallow a cancellation.
    async with asyncio.timeout(CALL_TIMEOUT_S):
        return await call


async def until_answered(call: Callable[[], Awaitable[T]]) -> T:
    """Leaves the time limit to the caller. On macOS bleak has one of its own for a read, 20 s, which cannot be set."""
    while True:
        with suppress(TimeoutError):
            return await call()
        await asyncio.sleep(ASK_AGAIN_S)


async def wait_at_most(duration_s: float, event: asyncio.Event) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(duration_s):
            await event.wait()


async def with_prompt(call: Awaitable[T], limit_s: float, announce: Callable[[], None]) -> T:
    """Awaits a call that may be held up by a prompt, and announces that if it is."""
    announcing = asyncio.get_running_loop().call_later(PROMPT_AFTER_S, announce)
    try:
        async with asyncio.timeout(limit_s):
            return await call
    finally:
        announcing.cancel()
