"""HTTP for the two pages: news as server-sent events, and commands as POSTs."""

import json
import math
import queue
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

import jinja2

from twin import system
from twin.console.access import OPERATOR, Access, Refused
from twin.console.frames import FrameReport
from twin.console.hub import Hub
from twin.errors import TwinError

_PAGES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("pages")), autoescape=True
)
_ANYONES_COMMANDS = ("hello", "drawn", "frames", "answer", "intent", "continue", "stop")
_OPERATORS_COMMANDS = (
    "alive",
    "consent",
    "calibrate",
    "extend",
    "accept",
    "arm",
    "run",
    "pause",
    "finish",
    "close",
)
_LONGEST_COMMAND = 1024
_PARTING_SECONDS = 2.0


class _Server(ThreadingHTTPServer):
    hub: Hub
    access: Access
    request_queue_size = 64

    def __init__(self, address: tuple[str, int]) -> None:
        super().__init__(address, _Handler, bind_and_activate=False)
        self._unanswered, self._answered = 0, threading.Condition()

    def server_bind(self) -> None:
        """Without HTTPServer's look-up of the host's name, which can take 30 s on macOS."""
        system.claim_port(self.socket)
        self.socket.bind(self.server_address)
        self.server_address = self.socket.getsockname()

    @contextmanager
    def answering(self) -> Iterator[None]:
        with self._answered:
            self._unanswered += 1
        try:
            yield
        finally:
            with self._answered:
                self._unanswered -= 1
                self._answered.notify()

    def finish_answers(self) -> None:
        """The pages get the last news, and the answer to the command that ended the run."""
        self.hub.ended = True
        with self._answered:
            self._answered.wait_for(lambda: not self._unanswered, _PARTING_SECONDS)

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A page that goes away in mid-answer is no news."""


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version = "HTTP/1.1"
    timeout = 10
    disable_nagle_algorithm = True

    def log_message(self, format: str, *args: Any) -> None:
        """Addresses hold tokens, so none is logged."""

    def do_GET(self) -> None:
        with self.server.answering():
            self._answer()

    do_POST = do_GET

    def _answer(self) -> None:
        try:
            address = urlsplit(self.path)
            token = parse_qs(address.query).get("token", [""])[0]
            role = self.server.access.role_of(self.headers, token)  # type: ignore[arg-type]
            if self.command == "POST":
                self._command(role, address.path.removeprefix("/command/"))
            else:
                self._get(role, address.path)
        except Refused as refusal:
            self._refuse(HTTPStatus.FORBIDDEN, str(refusal))
        except (ValueError, RecursionError):
            self._refuse(HTTPStatus.BAD_REQUEST, "That request is malformed.")

    def _refuse(self, status: HTTPStatus, reason: str) -> None:
        self.close_connection = True  # Its body may be unread.
        self._send(reason.encode(), "text/plain; charset=utf-8", status)

    def _send(
        self, body: bytes | None, kind: str, status: HTTPStatus = HTTPStatus.OK, allow: str = ""
    ) -> None:
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Cache-Control", "no-store")
        self.send_header("Referrer-Policy", "same-origin")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header(
            "Content-Security-Policy", f"default-src 'none'; frame-ancestors 'none'; {allow}"
        )
        if body is not None:
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body or b"")

    def _get(self, role: str, path: str) -> None:
        hub, html = self.server.hub, "text/html; charset=utf-8"
        if path in ("/operator", "/report") and role != OPERATOR:
            raise Refused("This page is the operator's.")
        if path in ("/operator", "/participant"):
            nonce = secrets.token_urlsafe(16)
            page = _PAGES.get_template(f"{path[1:]}.html").render(nonce=nonce)
            own = f"'nonce-{nonce}'"
            allow = f"script-src {own}; style-src {own}; connect-src 'self'; img-src 'self' data:"
            self._send(page.encode(), html, allow=allow)
        elif path == "/events":
            self._stream(role)
        elif path == "/clock":
            self._send(str(system.now()).encode(), "application/json")
        elif path == "/report" and hub.report:
            self._send(
                hub.report.read_bytes(), html, allow="img-src data:; style-src 'unsafe-inline'"
            )
        elif jpeg := hub.pictures.get(path.removeprefix("/picture/")):
            self._send(jpeg, "image/jpeg")
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "There is no such page.")

    def _stream(self, role: str) -> None:
        hub, self.close_connection = self.server.hub, True
        self._send(None, "text/event-stream")
        inbox = hub.subscribe(role)
        try:
            self.wfile.write(b"retry: 500\n\n")
            while hub.is_subscribed(inbox):
                # An empty message keeps the page's heartbeat going while the loop is busy fitting.
                event = b"data: {}\n\n"
                with suppress(queue.Empty):
                    event = inbox.get(timeout=0.2)
                self.wfile.write(event)
        finally:
            hub.unsubscribe(inbox)

    def _command(self, role: str, verb: str) -> None:
        if verb not in _ANYONES_COMMANDS and (role != OPERATOR or verb not in _OPERATORS_COMMANDS):
            raise Refused("That command is not yours to give.")
        length = int(self.headers.get("Content-Length", 0))
        if not 0 <= length <= _LONGEST_COMMAND:
            raise ValueError
        value, hub = json.loads(self.rfile.read(length) or b"null"), self.server.hub
        if verb in ("answer", "intent") and value not in hub.setup["classes"]:
            raise ValueError
        if verb == "drawn" and not _is_drawing_report(value):
            raise ValueError
        if verb == "intent" and not hub.setup["keys"]:
            raise Refused("Keys steer only a virtual subject in sim.")
        if verb == "frames":
            value = FrameReport.model_validate(value)
            value.onsets = [each for each in value.onsets if _is_drawing_report(each)]
        if verb == "stop":
            hub.publish({"halt": role})  # The screen need not wait for the loop.
        hub.tell_loop(verb, role if verb in ("stop", "continue") else value)
        self._send(b"{}", "application/json")


def _is_drawing_report(value: Any) -> bool:
    match value:
        case [int(), float() | int() as moment]:
            return math.isclose(moment, system.now(), rel_tol=0, abs_tol=10)
    return False


def serve(loop: Connection, values: dict[str, Any], setup: dict[str, Any]) -> None:
    host, port = values["console"]["host"], values["console"]["port"]
    try:
        server = _Server((host, port))
        server.server_bind()
    except (OSError, UnicodeError) as error:
        raise TwinError(
            f"The console cannot listen on {host}, port {port}: {error}. "
            "Change console.host or console.port."
        ) from None
    if server.server_address[0] == "0.0.0.0":
        raise TwinError("Set console.host to the one address by which the pages will be reached.")
    server.server_activate()
    port = server.server_address[1]
    server.hub, server.access = Hub(loop, setup), Access(host, port)
    tokens = server.access.tokens
    loop.send(
        {role: f"http://{host}:{port}/{role}?token={token}" for role, token in tokens.items()}
    )
    threading.Thread(target=server.serve_forever, daemon=True).start()
    threading.Thread(target=server.hub.draw_twin, args=[values], daemon=True).start()
    try:
        server.hub.relay()
    finally:
        server.finish_answers()
