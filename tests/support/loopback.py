"""An HTTP server on loopback whose answers a test writes as functions."""

import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Request(BaseHTTPRequestHandler):
    def _serve(self):
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        with suppress(ConnectionError):
            self.server.owner.handle(self)

    do_GET = do_POST = do_CONNECT = _serve  # noqa: N815

    def reply(self, body=b"", status=200, headers=None):
        self.start_reply(status, {"Content-Length": str(len(body))} | (headers or {}))
        self.wfile.write(body)

    def start_reply(self, status=200, headers=None):
        self.send_response(status)
        for name, value in (headers or {}).items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *_):
        pass


class _Server(ThreadingHTTPServer):
    request_queue_size = 64


class Loopback:
    def __init__(self, tls=None, port=0):
        """With a server's `ssl.SSLContext`, it speaks HTTPS."""
        self.closing = threading.Event()
        self._server = _Server(("127.0.0.1", port), Request)
        self._server.owner = self
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def handle(self, request):
        raise NotImplementedError

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()
