"""A broker's address and credentials, and connecting to it."""

import asyncio
import ipaddress
import logging
import os
import socket
import ssl
import time
from collections.abc import AsyncIterator, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from ..base.errors import ConfigError
from ..base.text_files import read_text
from ..config.outputs import PASSWORD_VARIABLE, MqttSettings
from .causes import explain
from .connection import CLOSED_AT_ONCE, Connection

TOPIC_ROOT = "rtmonitor"
MAX_PAYLOAD_BYTES = 1 << 20
MAX_INCOMING_MESSAGES = 50_000
_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_FIRST_RETRY_S = 0.1
_PROMPT_ANSWER_S = 0.5
_LACKS_MQTT_5 = "Unsupported protocol version"
_SESSION_EXPIRY_S = 7 * 86_400


class BrokerDown(Exception):
    """The message says why."""


class RetainRefused(BrokerDown):
    """The broker keeps no retained messages, and so will not take a retained will."""


class _LastError(logging.Handler):
    """Under TLS 1.3 a refused client certificate shows only in paho's log; the connection just times out."""

    message = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.message = record.getMessage()


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    timeout_s: float
    path: str = ""
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None
    retry_s: float = 2.0
    tries_mqtt_5: bool = True

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"mqtt{'s' if self.tls else ''}://{host}:{self.port}"

    def warnings(self) -> list[str]:
        if self.tls and self.tls.verify_mode == ssl.CERT_NONE:
            return [f"the certificate of {self} is not checked, so anyone could pose as it"]
        is_local = self.host == "localhost"
        with suppress(ValueError):
            is_local = ipaddress.ip_address(self.host).is_loopback
        if self.tls or is_local:
            return []
        return [
            f"{self} is plain text to another machine: others can read the data and any password; use mqtts://"
        ]

    @asynccontextmanager
    async def connect(
        self, identifier: str, will: aiomqtt.Will | None = None, keep_session: bool = False
    ) -> AsyncIterator[Connection]:
        """By MQTT 5, or else by 3.1.1. Raises BrokerDown when the connection cannot be made or is lost."""
        last_error, logger = _LastError(), logging.Logger("mqtt", logging.ERROR)
        logger.addHandler(last_error)
        try:
            async with AsyncExitStack() as stack:
                for is_mqtt_5 in (True, False) if self.tries_mqtt_5 else (False,):
                    client = self._client(identifier, will, logger, _session(is_mqtt_5, keep_session))
                    stack.callback(client.close_socket)
                    if await self._enter(stack, client, is_mqtt_5):
                        break
                yield client
        except (aiomqtt.MqttError, OSError) as error:
            text = f"{error} {last_error.message}"
            kind = RetainRefused if "Retain not supported" in text else BrokerDown
            raise kind(explain(text, client.parting_reason, self.tls is not None)) from None

    async def _enter(self, stack: AsyncExitStack, client: Connection, is_mqtt_5: bool) -> bool:
        """Returns False if the broker lacks MQTT 5."""
        if not is_mqtt_5:
            return bool(await stack.enter_async_context(client))
        asking = asyncio.create_task(self._ask_plainly(client))
        try:
            return bool(await stack.enter_async_context(client))
        except aiomqtt.MqttError as error:
            # aiomqtt gives the broker's reason only within its message.
            if _LACKS_MQTT_5 in str(error) or CLOSED_AT_ONCE in str(error):
                return False
            raise
        finally:
            asking.cancel()

    async def _ask_plainly(self, waiting: Connection) -> None:
        """If the answer is slow, asks on a second, bare connection whether the broker has MQTT 5.

        An older broker, such as amqtt, may misread a full CONNECT packet of MQTT 5 and wait for more of it.
        """
        await asyncio.sleep(_PROMPT_ANSWER_S)
        probe = Connection(
            self.host,
            self.port,
            protocol=aiomqtt.ProtocolVersion.V5,
            tls_context=self.tls,
            timeout=self.timeout_s,
            logger=logging.Logger("mqtt", logging.CRITICAL),
        )
        try:
            async with probe:
                pass
        except aiomqtt.MqttError as error:
            if _LACKS_MQTT_5 in str(error):
                waiting.stop_waiting(_LACKS_MQTT_5)
        finally:
            probe.close_socket()

    def _client(
        self, identifier: str, will: aiomqtt.Will | None, logger: logging.Logger, session: dict[str, Any]
    ) -> Connection:
        return Connection(
            self.host,
            self.port,
            username=self.username,
            password=self.password,
            identifier=identifier,
            will=will,
            tls_context=self.tls,
            timeout=self.timeout_s,
            keepalive=max(round(2 * self.timeout_s), 5),
            max_queued_incoming_messages=MAX_INCOMING_MESSAGES,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=logger,
            **session,
        )


def _session(is_mqtt_5: bool, is_kept: bool) -> dict[str, Any]:
    if not is_mqtt_5:
        return {"clean_session": not is_kept}
    properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    properties.SessionExpiryInterval = _SESSION_EXPIRY_S * is_kept
    return {"protocol": aiomqtt.ProtocolVersion.V5, "clean_start": not is_kept, "properties": properties}


class Backoff:
    """The waits between attempts to connect, which double up to `mqtt.retry_s`.

    They start afresh only after a connection has lasted `mqtt.timeout_s`, since a broker may take one and drop it.
    """

    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._delay_s = 0.0
        self._connected_at_s: float | None = None

    def connected(self) -> None:
        self._connected_at_s = time.monotonic()

    async def wait(self) -> None:
        since_s, self._connected_at_s = self._connected_at_s, None
        if since_s is not None and time.monotonic() - since_s > self._broker.timeout_s:
            self._delay_s = 0.0
        self._delay_s = min(2 * self._delay_s or _FIRST_RETRY_S, self._broker.retry_s)
        await asyncio.sleep(self._delay_s)


async def until_first_ends(*work: Coroutine[Any, Any, None]) -> None:
    """Run side by side until one returns or raises; the others are cancelled."""
    tasks = [asyncio.create_task(coroutine) for coroutine in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        await cancel(*tasks, patience_s=0.05)
    for task in done:
        task.result()


async def cancel(*tasks: "asyncio.Task[None]", patience_s: float = 2.0) -> None:
    """Cancels again until the tasks end. In Python 3.11, aiomqtt swallows a cancellation that comes with a reply."""
    while pending := [task for task in tasks if not task.done()]:
        for task in pending:
            task.cancel()
        await asyncio.wait(pending, timeout=patience_s)
    await asyncio.gather(*tasks, return_exceptions=True)


def _tls_context(settings: MqttSettings) -> ssl.SSLContext:
    key = "ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.ca_file or None)
        key = "cert_file or mqtt.key_file"
        if settings.cert_file:
            # Without a password, an encrypted key would make OpenSSL stop and prompt.
            context.load_cert_chain(settings.cert_file, settings.key_file or None, password="")
    except OSError as error:
        raise ConfigError(f"mqtt.{key} cannot be used as a PEM certificate or key: {error}") from None
    if not settings.check_certificate:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


def parse_broker(url: str, settings: MqttSettings) -> Broker:
    """Errors never repeat the URL, in case it holds a secret."""
    user_part = url.partition("://")[2].rpartition("@")[0]
    if ":" in user_part:
        raise ConfigError(
            f"the MQTT URL holds a password, which other users could see; put it in {PASSWORD_VARIABLE} "
            "or in the file named by mqtt.password_file"
        )
    try:
        parts = urlsplit(url, allow_fragments=False)
        port = parts.port or _DEFAULT_PORTS[parts.scheme]
        if not parts.hostname or parts.scheme not in _DEFAULT_PORTS:
            raise ValueError
        parts.hostname.encode("idna")
    except (KeyError, ValueError):
        raise ConfigError("an MQTT address looks like mqtt://HOST:PORT or mqtts://HOST:PORT") from None
    password = os.environ.get(PASSWORD_VARIABLE)
    if settings.password_file:
        password = read_text(Path(settings.password_file)).partition("\n")[0]
    username = unquote(parts.username or "") or settings.username or None
    tls = _tls_context(settings) if parts.scheme == "mqtts" else None
    if (settings.ca_file or settings.cert_file) and not tls:
        raise ConfigError("certificates are set, but mqtt:// is plain text; use mqtts://")
    path = unquote(parts.path).strip("/")
    return Broker(
        parts.hostname,
        port,
        settings.timeout_s,
        path,
        username,
        password,
        tls,
        settings.retry_s,
        settings.version == "auto",
    )
