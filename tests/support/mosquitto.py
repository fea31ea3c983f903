"""A private mosquitto on 127.0.0.1, and a plain paho client that listens to it. The tests use both."""

import getpass
import json
import os
import shutil
import signal
import socket
import subprocess
import threading
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import paho.mqtt.client as paho

HOST = "127.0.0.1"
PROGRAM = shutil.which("mosquitto", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"]))
DURABLE = "persistence true\nautosave_interval 1\nautosave_on_changes true\nmax_queued_messages 100000"


def free_port() -> int:
    with socket.create_server((HOST, 0)) as listener:
        return int(listener.getsockname()[1])


def wait_until(condition: Callable[[], object], timeout_s: float = 60) -> None:
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        if time.monotonic() > deadline_s:
            raise TimeoutError("the condition was not met in time")
        time.sleep(0.01)


class Mosquitto:
    def __init__(self, folder: Path, settings: str = "allow_anonymous true") -> None:
        self.port = free_port()
        self.url = f"mqtt://{HOST}:{self.port}"
        self._config = folder / f"mosquitto-{self.port}.conf"
        self._config.write_text(
            f"user {getpass.getuser()}\npersistence_location {folder}/\nset_tcp_nodelay true\n"
            f"listener {self.port} {HOST}\n{settings}\n"
        )
        self.process: subprocess.Popen[bytes] | None = None

    def start(self) -> Self:
        self.process = subprocess.Popen([str(PROGRAM), "-c", self._config], stderr=subprocess.DEVNULL)
        wait_until(self._is_listening, 20)
        return self

    def _is_listening(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self.port)) == 0

    def kill(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()

    def shut_down(self) -> None:
        """Unlike a killed one, it sends every client's last will and saves it."""
        assert self.process
        self.process.terminate()
        self.process.wait()

    def reload(self) -> None:
        assert self.process
        self.process.send_signal(signal.SIGHUP)

    def freeze(self, frozen: bool) -> None:
        assert self.process
        self.process.send_signal(signal.SIGSTOP if frozen else signal.SIGCONT)

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.kill()


class Listener:
    """Keeps its session, so the broker queues for it while it reconnects."""

    def __init__(self, port: int, topic: str = "rtmonitor/#", login: tuple[str, str] | None = None) -> None:
        self.received: list[tuple[str, dict[str, Any], float]] = []
        """Topic, message, and the monotonic time of arrival."""
        self.client = paho.Client(
            paho.CallbackAPIVersion.VERSION2, uuid.uuid4().hex[:20], clean_session=False
        )
        subscribed = threading.Event()
        if login:
            self.client.username_pw_set(*login)
        self.client.on_connect = lambda client, *_: client.subscribe(topic, 1)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda _client, _data, message: self._keep(message)
        self.client.reconnect_delay_set(0.05, 0.2)
        self.client.connect(HOST, port)
        self.client.loop_start()
        wait_until(subscribed.is_set, 20)

    def _keep(self, message: paho.MQTTMessage) -> None:
        if message.payload.startswith(b'{"type"'):
            self.received.append((message.topic, json.loads(message.payload), time.monotonic()))

    def messages(self, kind: str) -> list[dict[str, Any]]:
        return [message for topic, message, _ in self.received if topic.endswith(f"/{kind}")]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.client.disconnect()
        self.client.loop_stop()
