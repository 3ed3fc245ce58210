"""Loopback servers that stand in for PhysioNet, and misbehave on request."""

import contextlib
import http.server
import os
import select
import socket
import threading
import time
from unittest import mock

CHUNK = 8192


class _Handler(http.server.BaseHTTPRequestHandler):
    def do_HEAD(self):
        if (file := self.server.root / self.path.lstrip("/")).is_file():
            self._begin(200, {"Content-Length": file.stat().st_size})
        else:
            self.send_error(404)

    def do_GET(self):
        server, file = self.server, self.server.root / self.path.lstrip("/")
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        faults = server.faults.get(file.name)
        fault = faults.pop(0) if faults else None
        server.requested.append(file.name)
        server.starts.setdefault(file.name, []).append(start)
        server.on_request(file.name)
        if fault == "stall":
            server.closing.wait(10)
        elif isinstance(fault, tuple):
            self._begin(fault[0], {"Retry-After": fault[1], "Content-Length": 0})
        elif isinstance(fault, int) or not file.is_file():
            self.send_error(fault or 404)
        else:
            body = b"<html>Please log in</html>" if fault == "wrong" else file.read_bytes()
            self._send(body, start if server.ranges and fault != "wrong" else 0, fault)

    def do_CONNECT(self):
        """As a proxy, for another loopback server only."""
        self.server.requested.append(self.path)
        with socket.create_connection(("127.0.0.1", int(self.path.split(":")[1]))) as far:
            self._begin(200, {})
            other = {far: self.connection, self.connection: far}
            with contextlib.suppress(ConnectionError):
                while ready := select.select(list(other), [], [], 10)[0]:
                    if not (passed := ready[0].recv(CHUNK)):
                        break
                    other[ready[0]].sendall(passed)

    def _send(self, body, start, fault):
        if start and start >= len(body):
            return self.send_error(416)
        span = {"Content-Range": f"bytes {start}-{len(body) - 1}/{len(body)}"} if start else {}
        self._begin(206 if start else 200, {"Content-Length": len(body) - start, **span})
        body = body[start:][: {"cut": 3 * CHUNK, "cut at once": 0}.get(fault)]
        began_s, rate = time.monotonic(), self.server.bytes_per_s
        with contextlib.suppress(ConnectionError):
            for sent in range(0, len(body), CHUNK):
                chunk = body[sent : sent + CHUNK]
                if rate:
                    time.sleep(max(0, began_s + (sent + len(chunk)) / rate - time.monotonic()))
                self.wfile.write(chunk)

    def _begin(self, status, headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()

    def log_message(self, *_):
        pass


class Server(http.server.ThreadingHTTPServer):
    """Serves `root`, laid out as NAME/VERSION/, inside a ``with`` block.

    ``.requested`` lists the files asked for, and ``.starts[name]`` the bytes they were asked from.
    ``.faults[name]`` lists what goes wrong on each request in turn: "cut" (after three chunks),
    "cut at once", "wrong", "stall", an HTTP status, or a status and its Retry-After.
    ``.bytes_per_s`` throttles each connection, and ``.ranges = False`` ignores Range.
    With an SSL context as `tls`, it serves HTTPS.
    """

    def __init__(self, root, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.root, self.url = root, f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.faults, self.requested, self.starts = {}, [], {}
        self.bytes_per_s, self.ranges, self.on_request = None, True, lambda name: None
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()


@contextlib.contextmanager
def serve(root):
    """A `Server` that is ECGLIB_MIRROR and both public addresses. No other host can be found."""
    look_up = socket.getaddrinfo

    def loopback_only(host, *args, **kwargs):
        assert host in ("127.0.0.1", "localhost"), f"a test tried to reach {host}"
        return look_up(host, *args, **kwargs)

    with Server(root) as server:
        addresses = {"OPEN_DATA": server.url, "PHYSIONET": server.url}
        with (
            mock.patch.dict(os.environ, ECGLIB_MIRROR=server.url, no_proxy="*", NO_PROXY="*"),
            mock.patch.multiple("ecglib.datasets._http", RETRY_WAITS_S=(0, 0), **addresses),
            mock.patch("socket.getaddrinfo", loopback_only),
        ):
            yield server
