import asyncio
import os
import shutil
import subprocess

import pytest

from benchmarks.common import ROOT
from benchmarks.mosquitto import Listener, Mosquitto, wait_until
from rtmonitor.config.outputs import PASSWORD_VARIABLE, MqttSettings
from rtmonitor.errors import ConfigError
from rtmonitor.mqtt.broker import BrokerDown, parse_broker
from tests.core.support import rtmonitor

SECRET = "tr0ub4dor"


def problem(url, **settings):
    """Why a connection fails, or None."""

    async def connect():
        async with parse_broker(url, MqttSettings(timeout_s=2, **settings)).connect("test") as client:
            await client.publish("probe", b"", qos=1)

    try:
        asyncio.run(connect())
    except BrokerDown as error:
        return str(error)
    return None


@pytest.fixture
def guarded(tmp_path):
    passwords = tmp_path / "passwords"
    passwords.touch(0o600)
    for user in ("gateway-1", "screen"):
        subprocess.run(["mosquitto_passwd", "-b", passwords, user, SECRET], check=True)
    shutil.copy(ROOT / "docs" / "mosquitto.acl", tmp_path)
    with Mosquitto(tmp_path, f"password_file {passwords}\nacl_file {tmp_path}/mosquitto.acl") as broker:
        yield broker


def test_a_wrong_password_is_named(guarded, tmp_path, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "guess")
    assert "user name or password" in problem(guarded.url, username="gateway-1")
    (tmp_path / "secret").write_text(SECRET + "\r\n")
    assert problem(guarded.url, username="gateway-1", password_file=str(tmp_path / "secret")) is None


def test_a_gateway_writes_only_its_own_subjects_and_leaves_its_secret_nowhere(guarded, tmp_path):
    url, folder = guarded.url.replace("//", "//gateway-1@"), tmp_path / "run"
    folder.mkdir()
    with Listener(guarded.port, login=("screen", SECRET)) as listener:
        for subject in ("bed-3", "bed-1"):
            options = (
                "--subject",
                subject,
                "--record",
                f"{subject}.rtm",
                "--out",
                ".",
                "--protocol",
                "tilt",
                "--speed",
                "max",
            )
            done = rtmonitor(
                "run",
                "sim:?duration=20",
                "--mqtt",
                url,
                *options,
                cwd=folder,
                env=os.environ | {PASSWORD_VARIABLE: SECRET},
            )
        wait_until(lambda: any(message["state"] == "offline" for message in listener.messages("status")))
    assert {topic.split("/")[1] for topic, _, _ in listener.received} == {"bed-1"}
    written = [path.read_bytes() for path in folder.rglob("*.*")]
    assert len(written) == 10
    assert (
        SECRET.encode()
        not in b"".join(written) + (done.stdout + done.stderr + str(listener.received)).encode()
    )


@pytest.mark.parametrize(
    "url", [f"mqtt://me:{SECRET}@127.0.0.1", f"mqtt://me:{SECRET}/#@127.0.0.1", f"me:{SECRET}@127.0.0.1"]
)
def test_a_password_in_the_url_is_refused_without_being_repeated(url):
    with pytest.raises(ConfigError) as caught:
        parse_broker(url, MqttSettings())
    assert SECRET not in str(caught.value)


def test_plain_text_to_another_machine_is_warned_about():
    assert "plain text" in parse_broker("mqtt://broker.example", MqttSettings()).warnings()[0]
    for url in ("mqtt://127.0.0.1", "mqtt://localhost", "mqtt://[::1]", "mqtts://broker.example"):
        assert not parse_broker(url, MqttSettings()).warnings()


def test_certificates_are_checked_both_ways(tmp_path, need):
    need(shutil.which("openssl"), "openssl is not installed")
    for name in ("broker", "client", "stranger"):
        subprocess.run(
            f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name} "
            f"-addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.pem".split(),
            cwd=tmp_path,
            check=True,
            capture_output=True,
        )
    settings = (
        f"allow_anonymous true\ncertfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.key\n"
        f"cafile {tmp_path}/client.pem\nrequire_certificate true"
    )

    def holding(name):
        return {"cert_file": f"{tmp_path}/{name}.pem", "key_file": f"{tmp_path}/{name}.key"}

    with Mosquitto(tmp_path, settings) as broker:
        url, trusting = broker.url.replace("mqtt", "mqtts"), {"ca_file": f"{tmp_path}/broker.pem"}
        assert problem(url, **trusting, **holding("client")) is None
        assert "broker's certificate is not trusted" in problem(url, **holding("client"))
        assert "broker's certificate is not trusted" in problem(
            url.replace("127.0.0.1", "localhost"), **trusting, **holding("client")
        )
        assert problem(url, check_certificate=False, **holding("client")) is None
        assert "client certificate" in problem(url, **trusting)
        assert "client certificate" in problem(url, **trusting, **holding("stranger"))
        assert "mqtts://" in problem(broker.url)
