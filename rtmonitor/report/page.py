"""Rendering a page that needs no other file."""

import base64
import io
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from ..errors import OutputError
from ..version import VERSION


def figure_uri(figure: Figure) -> str:
    """The figure as the `src` of an image."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _number(value: float | None, decimals: int = 2, signed: bool = False) -> str:
    if value is None or value != value:
        return "\N{EN DASH}"
    return f"{value:{'+' if signed else ''}z.{decimals}f}"


def write_page(path: Path, template: str, **fields: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["number"] = _number
    page = environment.get_template(template).render(version=VERSION, **fields)
    try:
        path.touch(0o600)  # Like a recording, it tells of a person's health.
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror}") from None
