import asyncio
import os
import shutil
import ssl
import subprocess

import pytest

from rtmonitor.base.errors import ConfigError
from rtmonitor.config.outputs import PASSWORD_VARIABLE, MqttSettings
from rtmonitor.mqtt.broker import BrokerDown, parse_broker
from tests.support.data import ROOT
from tests.support.forked import rtmonitor
from tests.support.mosquitto import Listener, Mosquitto, wait_until

SECRET = "tr0ub4dor"


def problem(url, is_strict=False, **settings):
    """Why a connection fails, or None."""

    async def connect():
        broker = parse_broker(url, MqttSettings(timeout_s=10, **settings))
        if is_strict:
            broker.tls.verify_flags |= ssl.VERIFY_X509_STRICT  # The default from Python 3.13 on.
        async with broker.connect("test") as client:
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
    for user in ("gateway-1", "screen", "chart"):
        subprocess.run(["mosquitto_passwd", "-b", passwords, user, SECRET], check=True)
    shutil.copy(ROOT / "docs" / "mosquitto.acl", tmp_path)
    with Mosquitto(tmp_path, f"password_file {passwords}\nacl_file {tmp_path}/mosquitto.acl") as broker:
        yield broker


def test_a_wrong_password_is_named(guarded, tmp_path, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "guess")
    assert "user name or password" in problem(guarded.url, username="gateway-1")
    (tmp_path / "secret").write_text(SECRET + "\r\n")
    assert problem(guarded.url, username="gateway-1", password_file=str(tmp_path / "secret")) is None


def test_the_chart_reads_only_beats_and_pressures(guarded, tmp_path):
    url, environment = guarded.url.replace("//", "//gateway-1@"), os.environ | {PASSWORD_VARIABLE: SECRET}
    with Listener(guarded.port, login=("chart", SECRET)) as listener:
        options = "--subject", "bed-1", "--speed", "max", "--mqtt", url
        done = rtmonitor("run", "sim:mixed?kind=rr&duration=20", *options, cwd=tmp_path, env=environment)
        wait_until(lambda: len(listener.messages("beat")) == done.stdout.count('{"type":"beat"'))
    assert {message["type"] for _, message, _ in listener.received} == {"beat", "pressure"}


def test_a_gateway_writes_only_its_own_subjects_and_leaves_its_secret_nowhere(guarded, tmp_path):
    url, folder = guarded.url.replace("//", "//gateway-1@"), tmp_path / "run"
    folder.mkdir()
    with Listener(guarded.port, login=("screen", SECRET)) as listener:
        for subject, status in (("bed-3", 1), ("bed-1", 0)):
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
                "--set",
                f"mqtt.exit_wait_s={1 if status else 30}",
                status=status,
                cwd=folder,
                env=os.environ | {PASSWORD_VARIABLE: SECRET},
            )
            assert ("the broker refused rtmonitor/bed-3/" in done.stderr) == bool(status)
        wait_until(lambda: any(message["state"] == "offline" for message in listener.messages("status")))
    assert {topic.split("/")[1] for topic, _, _ in listener.received} == {"bed-1"}
    written = [path.read_bytes() for path in folder.rglob("*.*") if path.suffix != ".outbox"]
    assert len(written) == 12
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
        assert "self-signed certificate); set mqtt.ca_file" in problem(url, **holding("client"))
        assert "not valid for 'localhost'); connect by a name" in problem(
            url.replace("127.0.0.1", "localhost"), **trusting, **holding("client")
        )
        assert problem(url, check_certificate=False, **holding("client")) is None
        assert "client certificate" in problem(url, **trusting)
        assert "client certificate" in problem(url, **trusting, **holding("stranger"))
        assert "mqtts://" in problem(broker.url)


@pytest.mark.parametrize("is_mended", [False, True])
def test_a_ca_that_strict_checking_refuses_gets_the_reason_and_a_remedy_that_works(tmp_path, need, is_mended):
    need(shutil.which("openssl"), "openssl is not installed")
    usage = "-addext keyUsage=critical,keyCertSign,cRLSign"
    new = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    for options in (
        f"-subj /CN=ca -keyout ca.key -out ca.pem {usage * is_mended}",
        "-subj /CN=broker -keyout broker.key -out broker.pem -CA ca.pem -CAkey ca.key "
        "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    ):
        subprocess.run(f"{new} {options}".split(), cwd=tmp_path, check=True, capture_output=True)
    settings = f"allow_anonymous true\ncertfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.key"
    with Mosquitto(tmp_path, settings) as broker:
        found = problem(broker.url.replace("mqtt", "mqtts"), is_strict=True, ca_file=f"{tmp_path}/ca.pem")
    assert found is None if is_mended else "does not include key usage extension" in found and usage in found
