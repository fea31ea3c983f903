"""The JSON Schemas in docs/. `python -m rtmonitor.outputs.schemas docs` writes them."""

import json
import sys
from pathlib import Path
from typing import Any, get_args, get_type_hints

import msgspec

from ..base.events import LABEL_NAMES
from ..base.row_layout import LAST_COLUMNS
from ..config.protocol_names import ProtocolName
from ..config.settings import Config
from ..monitor.rows import Rows
from ..mqtt.bodies import BODIES, Head
from ..protocols.protocol import find_protocol
from .results import Results

_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
_NUMBER = {"type": ["number", "null"]}


def _row(kind: str, named: dict[str, Any]) -> dict[str, Any]:
    """Settings decide some of the columns, so any other number is allowed too."""
    properties = dict.fromkeys(Head.__annotations__, True) | named | {"type": {"const": kind}}
    return {"required": list(named), "properties": properties, "additionalProperties": _NUMBER}


def message_schema() -> dict[str, Any]:
    (head, *bodies), definitions = msgspec.json.schema_components([Head, *BODIES.values()])
    columns = [
        column.name
        for column in Rows(Config().changed({"narl.lags": 1})).columns
        if column not in LAST_COLUMNS
    ]
    beat = _row("beat", dict.fromkeys(columns, _NUMBER) | {"label": {"enum": list(LABEL_NAMES)}})
    beat["properties"] |= {column.name: _NUMBER for column in LAST_COLUMNS}
    others = [
        body | {"properties": {"type": {"const": kind}}} for kind, body in zip(BODIES, bodies, strict=True)
    ]
    return _DIALECT | {
        "title": "An rtmonitor message: one JSON line, or one MQTT payload",
        "description": "Later versions may add fields and types. Ignore those that you do not know.",
        **head,
        "oneOf": [beat, _row("estimate", {}), *others],
        "$defs": definitions,
    }


def summary_schema() -> dict[str, Any]:
    """What `protocol` holds depends on its name."""
    kinds = {name: get_type_hints(find_protocol(name).summary)["return"] for name in get_args(ProtocolName)}
    (results, *protocols), definitions = msgspec.json.schema_components([Results, *kinds.values()])
    definitions["Results"]["properties"]["protocol"]["allOf"] = [
        {"if": {"properties": {"name": {"const": name}}}, "then": protocol}
        for name, protocol in zip(kinds, protocols, strict=True)
    ]
    return _DIALECT | results | {"$defs": definitions}


def schema_files() -> dict[str, str]:
    schemas = {"messages": message_schema(), "summary": summary_schema()}
    return {f"{name}.schema.json": json.dumps(schema, indent=1) + "\n" for name, schema in schemas.items()}


if __name__ == "__main__":
    for name, text in schema_files().items():
        Path(sys.argv[1], name).write_text(text, encoding="utf-8")
