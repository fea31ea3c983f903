"""A broker's address and credentials, one connection to it, and plain words for what goes wrong."""

import asyncio
import ipaddress
import logging
import os
import socket
import ssl
from collections.abc import AsyncIterator, Coroutine, Iterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import aiomqtt

from ..config.outputs import PASSWORD_VARIABLE, MqttSettings
from ..errors import ConfigError
from ..text_files import read_text

TOPIC_ROOT = "rtmonitor"
MAX_PAYLOAD_BYTES = 1 << 20
MAX_INCOMING_MESSAGES = 50_000
_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_RETRY_S = (0.1, 2.0)
# What the libraries say, in lower case, and what it means. The first match counts.
_CAUSES = (
    (
        "certificate verify failed",
        "the broker's certificate is not trusted; check mqtt.ca_file and the host name",
    ),
    ("certificate required", "the broker wants a client certificate; set mqtt.cert_file and mqtt.key_file"),
    ("alert unknown ca", "the broker does not trust the client certificate"),
    ("alert bad certificate", "the broker rejected the client certificate"),
    ("alert certificate", "the broker rejected the client certificate"),
    ("bad user name or password", "wrong user name or password"),
    ("not authorized", "not authorised: wrong or missing user name or password"),
    ("wrong version number", "the port does not speak TLS; use mqtt://"),
    ("connection refused", "connection refused: is the broker running?"),
    ("timed out", "the broker does not answer"),
    ("disconnected", "the connection was lost"),
)


class BrokerDown(Exception):
    """The message says why."""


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
    ) -> AsyncIterator[aiomqtt.Client]:
        """Raises BrokerDown when the connection cannot be made or is lost."""
        last_error, logger = _LastError(), logging.Logger("mqtt", logging.ERROR)
        logger.addHandler(last_error)
        client = aiomqtt.Client(
            self.host,
            self.port,
            username=self.username,
            password=self.password,
            identifier=identifier,
            will=will,
            clean_session=not keep_session,
            tls_context=self.tls,
            timeout=self.timeout_s,
            keepalive=max(round(2 * self.timeout_s), 5),
            max_queued_incoming_messages=MAX_INCOMING_MESSAGES,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=logger,
        )
        try:
            async with client:
                yield client
        except (aiomqtt.MqttError, OSError) as error:
            raise BrokerDown(self._explain(f"{error} {last_error.message}")) from None
        finally:
            # aiomqtt leaves the socket open when the broker accepts it and then says nothing.
            client._client._sock_close()

    def _explain(self, text: str) -> str:
        cause = next((meaning for words, meaning in _CAUSES if words in text.lower()), text.strip())
        if "reset by peer" in text.lower() and "certificate" not in cause:
            other = "a client certificate, or mqtt://" if self.tls else "mqtts://"
            return f"the broker closed the connection; does it want {other}?"
        return cause


def retry_delays_s() -> Iterator[float]:
    delay_s, longest_s = _RETRY_S
    while True:
        yield delay_s
        delay_s = min(2 * delay_s, longest_s)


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
    """Cancels until it takes: in Python 3.11, aiomqtt's waits swallow a cancellation that meets a reply."""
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
    return Broker(parts.hostname, port, settings.timeout_s, path, username, password, tls)
