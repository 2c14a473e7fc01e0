"""Cheroot, made patient with silent connections and thrifty with bodies that nobody reads.

Cheroot shakes hands for TLS in its one accepting thread, gives a thread to a connection before it has spoken, and reads
an unread body into memory in one piece.
"""

import socket
import ssl
from typing import Any

from cheroot.server import HTTPConnection, HTTPRequest
from cheroot.ssl.builtin import BuiltinSSLAdapter
from cheroot.wsgi import Server

_PIECE_BYTES = 2**16
_MOST_UNREAD_BYTES = 2**30  # a connection that would send more is closed


class LazyTls(BuiltinSSLAdapter):
    """Leaves the handshake to the connection."""

    def wrap(self, sock: Any) -> Any:
        wrapped = self.context.wrap_socket(sock, do_handshake_on_connect=False, server_side=True)
        return wrapped, {"wsgi.url_scheme": "https", "HTTPS": "on"}


class _Request(HTTPRequest):
    def send_headers(self) -> None:
        """Read past the rest of the body first, since a browser takes no answer until it has sent everything."""
        body: Any = self.rfile
        while 0 < getattr(body, "remaining", 0) <= _MOST_UNREAD_BYTES and body.read(_PIECE_BYTES):
            continue
        if getattr(body, "remaining", 0) > 0:
            self.close_connection = True
        super().send_headers()


class _Connection(HTTPConnection):
    RequestHandlerClass = _Request
    _is_ready = False

    def communicate(self) -> bool:
        """Answer one request, and return whether the connection stays. One that stays waits without a thread."""
        if self._is_ready:
            return bool(super().communicate())  # type: ignore[no-untyped-call]
        self.socket.setblocking(False)
        try:
            self._get_ready()
        except (BlockingIOError, ssl.SSLWantReadError):
            return True
        except OSError:
            return False
        finally:
            self.socket.settimeout(self.server.timeout)
        self._is_ready = True
        return True

    def _get_ready(self) -> None:
        if isinstance(self.socket, ssl.SSLSocket):
            self.socket.do_handshake()
        else:
            self.socket.recv(1, socket.MSG_PEEK)


class PatientServer(Server):
    ConnectionClass = _Connection
    max_request_header_size = 2**16
