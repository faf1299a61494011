"""The front in a browser while it evolves. The server listens on loopback only, and serves nothing from the disk."""

import json
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from string import Template
from typing import Any

from evo.algorithms.watching import Snapshot
from evo.plots.figures import axis_title
from experiments.report.page import asset, page_html

_LAST_LOOK = 3.0  # seconds for an open page to learn that the run is over


class LiveView:
    """A callback that keeps what the page asks for."""

    def __init__(self, title: str) -> None:
        self.url, self.secret = (
            "",
            secrets.token_urlsafe(9),
        )  # which keeps out other pages and other users
        body = Template(asset("live.html")).substitute(title=escape(title))
        self.page = page_html(title, body, None, ["fronts.js", "live.js"], connects=True).encode()
        self._state: dict[str, Any] = {"history": [], "ending": None}
        self._was_seen, self._was_told = threading.Event(), threading.Event()

    def __call__(self, snapshot: Snapshot) -> None:
        row = {
            name: getattr(snapshot, name)
            for name in ("generation", "hypervolume", "front", "seconds")
        }
        measures = {name: {**it, "title": axis_title(it)} for name, it in snapshot.measures.items()}
        now = {"measures": measures, "values": snapshot.points(), "best": snapshot.best}
        self._state = {**now, "history": [*self._state["history"], row], "ending": None}

    def state(self) -> bytes:
        state = self._state
        self._was_seen.set()
        if state["ending"]:
            self._was_told.set()
        return json.dumps(state).encode()

    def end(self, ending: str) -> None:
        self._state = {**self._state, "ending": self._state["ending"] or ending}
        if self._was_seen.is_set():
            self._was_told.wait(_LAST_LOOK)


@contextmanager
def serving(title: str) -> Iterator[LiveView]:
    view = LiveView(title)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if self.path == f"/{view.secret}/":
                self._answer(view.page, "text/html; charset=utf-8")
            elif self.path == f"/{view.secret}/state.json":
                self._answer(view.state(), "application/json")
            else:
                self.send_error(HTTPStatus.NOT_FOUND)

        def _answer(self, content: bytes, kind: str) -> None:
            self.send_response(HTTPStatus.OK)
            for header in {
                "Content-Type": kind,
                "Content-Length": len(content),
                "Cache-Control": "no-store",
            }.items():
                self.send_header(header[0], str(header[1]))
            self.end_headers()
            self.wfile.write(content)

        def log_message(self, *_arguments: Any) -> None:
            pass

    with _QuietServer(("127.0.0.1", 0), Handler) as server:
        view.url = f"http://127.0.0.1:{server.server_port}/{view.secret}/"
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield view
        finally:
            view.end("The run has stopped.")
            server.shutdown()


class _QuietServer(ThreadingHTTPServer):
    def handle_error(self, *_arguments: Any) -> None:
        """A browser that leaves in mid-answer is no fault."""
