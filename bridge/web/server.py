"""A small read-only HTTP server that cannot be made to take much of the processor."""

import socket
import socketserver
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from typing import Any, NamedTuple

_MAX_CLIENTS = 32
_BETWEEN_CLIENTS_S = 0.02
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:",
    "X-Content-Type-Options": "nosniff",
}


class Response(NamedTuple):
    content_type: str
    body: bytes
    status: int = 200


class Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = 128

    def __init__(self, address: tuple[str, int], routes: dict[str, Callable[[], Response]]) -> None:
        self.address_family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        super().__init__(address, _Handler)
        self.routes = routes
        self._clients: dict[Any, None] = {}
        threading.Thread(target=self.serve_forever, args=[0.1], name="http", daemon=True).start()

    def process_request(self, request: Any, client_address: Any) -> None:
        # The oldest goes, so that clients that dawdle cannot shut the others out.
        for oldest in list(self._clients)[: 1 - _MAX_CLIENTS]:
            with suppress(OSError):
                oldest.shutdown(socket.SHUT_RDWR)
        self._clients[request] = None
        super().process_request(request, client_address)
        time.sleep(_BETWEEN_CLIENTS_S)

    def close_request(self, request: Any) -> None:
        self._clients.pop(request, None)
        super().close_request(request)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 10

    def handle(self) -> None:
        with suppress(OSError):
            super().handle()

    def do_GET(self) -> None:
        route = self.server.routes.get(self.path.partition("?")[0])
        response = route() if route else Response("text/plain", b"Not found\n", 404)
        self.send_response(response.status)
        headers = {"Content-Type": response.content_type, "Content-Length": str(len(response.body))}
        for name, value in (headers | _HEADERS).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(response.body if self.command == "GET" else b"")

    do_HEAD = do_GET

    def log_message(self, format: str, *args: object) -> None:
        """A page that asks every second would fill the journal."""
