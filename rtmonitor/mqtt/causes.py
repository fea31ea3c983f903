"""Plain words, and a remedy, for what brokers and the libraries say."""

import re

from .connection import CLOSED_AT_ONCE

# Each table pairs words, in lower case, with their meaning. The first match counts.
_CAUSES = (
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
    ("not currently connected", "the connection was lost"),
)
_STRICT = (
    "Python 3.13 and later check certificates strictly: make the CA again, with "
    "-addext keyUsage=critical,keyCertSign,cRLSign, and sign the broker's with a subjectAltName"
)
_CERTIFICATE_REMEDIES = (
    ("mismatch", "connect by a name or address that the certificate's subjectAltName lists"),
    ("expired", "renew it, or set this computer's clock"),
    ("not yet valid", "set this computer's clock"),
    ("key usage", _STRICT),
    ("key identifier", _STRICT),
    ("basic constraints", _STRICT),
    ("", "set mqtt.ca_file to the CA that signed it"),
)


def _meaning(table: tuple[tuple[str, str], ...], text: str) -> str:
    return next((meaning for words, meaning in table if words in text.lower()), "")


def explain(text: str, parting_reason: str, has_tls: bool) -> str:
    """Why a connection failed, from the libraries' text and any reason that the broker gave."""
    if parting_reason:
        return f"the broker closed the connection: {parting_reason}"
    if found := re.search(r"certificate verify failed:? ?(.*?)\.?\s*(\(_ssl|$)", text):
        return f"the broker's certificate is not trusted ({found[1]}); {_meaning(_CERTIFICATE_REMEDIES, found[1])}"
    cause = _meaning(_CAUSES, text)
    if (CLOSED_AT_ONCE in text or "reset by peer" in text.lower()) and "certificate" not in cause:
        other = "a client certificate, or mqtt://" if has_tls else "mqtts://"
        return f"the broker closed the connection; does it want {other}, or forbid retained messages?"
    return cause or text.strip()


def explain_refusal(what: str, reason: str) -> str:
    # MQTT 3.1.1 has one code for every refused subscription.
    is_denied = reason in ("Not authorized", "Unspecified error")
    return f"the broker refused {what}: " + ("not authorised; check its access list" if is_denied else reason)
