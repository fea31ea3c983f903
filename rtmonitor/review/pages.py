"""The addresses that a review answers, and who may ask."""

import hashlib
import hmac
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jinja2
import msgspec
from flask import Flask, Response, abort, make_response, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from ..base.edits import Action, Edit
from ..base.errors import InputError, OutputError
from ..base.json_text import encode
from ..base.text import clock_text, printable, safe_name
from ..base.version import VERSION
from ..outputs.recipe import read_recipe
from ..outputs.report.assembly import report_page
from ..sources.edits import COLUMNS, edits_text, parse_edits
from .folders import by_need, is_done, mark_done
from .review import Review, Reviews, Revision
from .study_follower import study_entries

LONGEST_WAIT_S = 20.0
MAX_REQUEST_BYTES = 1 << 23
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class _Row(msgspec.Struct):
    time_s: float
    action: Action
    end_s: float | None = None
    label: str = ""


class _Change(msgspec.Struct):
    withdrawn: list[_Row]
    made: list[_Row]


class _Done(msgspec.Struct, rename="camel"):
    is_done: bool


def _json(content: object, status: int = 200) -> Response:
    return Response(encode(content), status, mimetype="application/json")


def _checked(rows: Sequence[_Row]) -> list[Edit]:
    """The rows as the reader of edits.csv takes them, so that nothing is saved that it would refuse."""
    edits = [Edit(row.time_s, row.action, row.end_s, row.label) for row in rows]
    return parse_edits(edits_text(edits, ""), "the edit")


def _folder_id(folder: Path) -> str:
    """A browser keeps unsent edits under this, so it is the same after a restart."""
    return hashlib.sha256(ascii([folder.resolve(), read_recipe(folder).recording]).encode()).hexdigest()[:16]


def _row(edit: Edit) -> dict[str, object]:
    return dict(zip(COLUMNS, edit.row, strict=True))


def _revision_fields(revision: Revision) -> dict[str, object]:
    report = revision.report
    return {
        "revision": revision.number,
        "data": report and report.viewer["data"],
        "parts": report and {place: str(html) for place, html in report.parts.items()},
        "problem": printable(revision.problem),
        "setAside": [_row(edit) | {"reason": reason} for edit, reason in revision.set_aside.items()],
    }


def _guard(app: Flask, port: int, token: str) -> None:
    """Any page in the browser can send requests here, and any user of this computer can connect."""
    hosts = {f"{name}:{port}" for name in ("127.0.0.1", "localhost")}

    @app.before_request
    def refuse_strangers() -> None:
        host = request.headers.get("Host", "")
        if host not in hosts or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, "this server answers only its own pages")
        if not hmac.compare_digest(request.args.get("token", "").encode(), token.encode()):
            abort(
                403, "open the whole address that `rtmonitor review` printed; its token is new at each start"
            )

    @app.url_defaults
    def add_token(_endpoint: str, values: dict[str, Any]) -> None:
        values["token"] = token

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response


class _Pages:
    def __init__(self, reviews: Reviews, folders: Callable[[], Sequence[Path]], listed: Path | None) -> None:
        self._reviews, self._folders, self._listed = reviews, folders, listed
        self._by_name: dict[str, Path] = {}
        self._find_folders()

    def _find_folders(self) -> list[Path]:
        self._by_name = {safe_name(folder.name): folder for folder in self._folders()}
        return list(self._by_name.values())

    def _review(self, name: str) -> Review:
        """A name is only ever looked up, and never made into a path."""
        if name not in self._by_name:
            abort(404, "this review has no such recording")
        return self._reviews.of(self._by_name[name])

    def _review_of_page(self, name: str) -> Review:
        """As `_review`, for a request from an open page, which must still show this folder's recording."""
        review = self._review(name)
        if request.args.get("recording") != read_recipe(review.folder).recording:
            abort(409, f"{review.folder} now holds the results of another recording; reload the page")
        return review

    def index(self) -> ResponseReturnValue:
        folders = self._find_folders()
        if not self._listed:
            return redirect(url_for("recording", name=safe_name(folders[0].name)))
        page = {"entries": by_need(folders), "listed": self._listed, "id_of": _folder_id}
        problem, in_study = self._reviews.study_problem, None
        try:
            in_study = study_entries(self._listed)
        except InputError as error:
            problem = str(error)
        return render_template("list.html", **page, in_study=in_study, study_problem=problem)

    def recording(self, name: str) -> ResponseReturnValue:
        review = self._review(name)
        revision = review.present()
        if not revision.report:
            raise InputError(revision.problem)
        own: dict[str, Any] = {"name": name, "recording": read_recipe(review.folder).recording}
        # The page's HTML has no place for these, so it claims the revision before and is sent this one again.
        has_notice = bool(revision.problem or revision.set_aside)
        server = {
            "editsUrl": url_for("edits", **own),
            "analysisUrl": url_for("analysis", **own),
            "doneUrl": url_for("done", **own),
            "listUrl": self._listed and url_for("index"),
            "revision": revision.number - 1 if has_notice else revision.number,
            "isDone": is_done(review.folder),
            "folderId": _folder_id(review.folder),
        }
        return Response(report_page(revision.report, server), mimetype="text/html")

    def edits(self, name: str) -> Response:
        """Saves a change, and answers with all the edits that are now on disk."""
        review = self._review_of_page(name)
        try:
            change = msgspec.json.decode(request.get_data(), type=_Change)
            withdrawn = [edit for row in change.withdrawn for edit in _checked([row])]
            made = _checked(change.made)
        except (msgspec.DecodeError, InputError) as error:
            abort(422, str(error))
        return _json({"edits": [_row(edit) for edit in review.change(withdrawn, made)]})

    def analysis(self, name: str) -> Response:
        """Answers as soon as there is a later revision than the page's, or with nothing after `LONGEST_WAIT_S`."""
        until_s = time.monotonic() + LONGEST_WAIT_S
        has_left = request.environ.get("waitress.client_disconnected", bool)
        revision = self._review_of_page(name).later_than(
            request.args.get("after", 0, int), lambda: time.monotonic() < until_s and not has_left()
        )
        return _json(_revision_fields(revision)) if revision else Response(status=204)

    def done(self, name: str) -> Response:
        folder = self._review_of_page(name).folder
        try:
            mark_done(folder, msgspec.json.decode(request.get_data(), type=_Done).is_done)
        except msgspec.DecodeError as error:
            abort(422, str(error))
        return _json({"isDone": is_done(folder)})

    def refusal(self, error: Exception) -> Response:
        if isinstance(error, HTTPException):
            status, text = error.code or 500, printable(error.description or "")
        else:
            status, text = 507 if isinstance(error, OutputError) else 409, printable(str(error))
        if request.endpoint in ("edits", "analysis", "done"):
            return _json({"error": text}, status)
        shows_list = self._listed and status == 409  # Its link holds the token, so never for a 403.
        return make_response(render_template("problem.html", problem=text, shows_list=shows_list), status)


def make_app(
    reviews: Reviews, folders: Callable[[], Sequence[Path]], listed: Path | None, port: int, token: str
) -> Flask:
    """`listed` is the folder of results, or None for a lone recording."""
    app, pages = Flask(__name__, static_folder=None), _Pages(reviews, folders, listed)
    app.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    app.jinja_loader = jinja2.ChoiceLoader(
        [jinja2.PackageLoader("rtmonitor.review"), jinja2.PackageLoader("rtmonitor.outputs.report")]
    )
    app.jinja_env.globals |= {"version": VERSION, "clock": clock_text, "text": printable, "key": safe_name}
    _guard(app, port, token)
    app.get("/")(pages.index)
    app.get("/recordings/<name>")(pages.recording)
    app.get("/recordings/<name>/analysis")(pages.analysis)
    app.post("/recordings/<name>/edits")(pages.edits)
    app.post("/recordings/<name>/done")(pages.done)
    for kind in (HTTPException, InputError, OutputError):
        app.register_error_handler(kind, pages.refusal)
    return app
