"""A page that shows the front in a browser while the search runs.

The server listens only on the loopback interface, and serves nothing from the disk.
"""

import json
import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from string import Template
from typing import Any

from evo.algorithms.watching import Snapshot
from evo.plots.figures import axis_title
from experiments.report.page import asset, page_html

# After the run ends, the server waits at most this long for an open page to fetch that news.
_FINAL_POLL_SECONDS = 3.0
_SHUTDOWN_POLL_SECONDS = 0.1


class LiveView:
    """A search callback that keeps the latest state of the search for the page to fetch.

    Attributes:
        secret: A random part of the page's address, which keeps out other pages and other users.
        url: The page's address, which is set once the server has a port.
        page: The page's HTML.
    """

    def __init__(self, title: str) -> None:
        self.secret = secrets.token_urlsafe(9)
        self.url = ""
        body = Template(asset("live.html")).substitute(title=escape(title))
        self.page = page_html(title, body, None, ["fronts.js", "live.js"], connects=True).encode()
        # The state is always replaced and never changed, because the server's threads read it.
        self._state: dict[str, Any] = {"history": [], "ending": None}
        self._state_fetched = threading.Event()
        self._ending_fetched = threading.Event()

    def __call__(self, snapshot: Snapshot) -> None:
        history_row = {
            "generation": snapshot.generation,
            "hypervolume": snapshot.hypervolume,
            "front": snapshot.front,
            "seconds": snapshot.seconds,
        }
        measures = {
            name: {**measure, "title": axis_title(measure)}
            for name, measure in snapshot.measures.items()
        }
        self._state = {
            "measures": measures,
            "values": snapshot.points(),
            "best": snapshot.best,
            "history": [*self._state["history"], history_row],
            "ending": None,
        }

    def send_state(self, send: Callable[[bytes], None]) -> None:
        """Pass the latest state to `send` as JSON, and record that a page has fetched it."""
        state = self._state
        self._state_fetched.set()
        send(json.dumps(state).encode())
        # This lets the process exit, so it must wait until the whole response has been sent.
        if state["ending"]:
            self._ending_fetched.set()

    def end(self, ending: str) -> None:
        """Set the message that says how the run ended, and let an open page fetch it.

        If this is called more than once, the first message is kept.
        """
        self._state = {**self._state, "ending": self._state["ending"] or ending}
        if self._state_fetched.is_set():
            self._ending_fetched.wait(_FINAL_POLL_SECONDS)


@contextmanager
def serving(title: str) -> Iterator[LiveView]:
    """Serve a live view on a free local port for the duration of the block."""
    view = LiveView(title)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if self.path == f"/{view.secret}/":
                self._answer(view.page, "text/html; charset=utf-8")
            elif self.path == f"/{view.secret}/state.json":
                view.send_state(lambda state: self._answer(state, "application/json"))
            else:
                self.send_error(HTTPStatus.NOT_FOUND)

        def _answer(self, content: bytes, content_type: str) -> None:
            self.send_response(HTTPStatus.OK)
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(len(content)))
            self.send_header("Cache-Control", "no-store")
            self.end_headers()
            self.wfile.write(content)

        def log_message(self, *_arguments: Any) -> None:
            """Keep the log of requests out of the terminal."""

    with _QuietServer(("127.0.0.1", 0), Handler) as server:
        view.url = f"http://127.0.0.1:{server.server_port}/{view.secret}/"
        threading.Thread(
            target=server.serve_forever, args=(_SHUTDOWN_POLL_SECONDS,), daemon=True
        ).start()
        try:
            yield view
        finally:
            view.end("The run has stopped.")
            server.shutdown()


class _QuietServer(ThreadingHTTPServer):
    def handle_error(self, *_arguments: Any) -> None:
        """Print no traceback when a browser disconnects in the middle of a response."""
