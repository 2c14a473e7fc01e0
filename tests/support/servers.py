"""A real SMTP server and a real web server, both on loopback."""

import email
import email.policy
import json
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

from aiosmtpd.controller import Controller


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(what, condition, seconds=400):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(1)
    return found


class MailServer:
    def __init__(self):
        self.port, self.messages, self._controller = free_port(), [], None

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def start(self, **options):
        self._controller = Controller(self, hostname="127.0.0.1", port=self.port, ready_timeout=60, **options)
        self._controller.start()

    def stop(self):
        if self._controller:
            self._controller.stop()
        self._controller = None

    def settings(self, **more):
        sender = {"mail_from": "potwatch@example.com", "smtp_host": "127.0.0.1", "smtp_port": self.port}
        return {"mail_to": ["ehs@example.com"], "smtp_security": "none"} | sender | more

    def saying(self, text, to="ehs@example.com"):
        return [message for message in self.messages if text in message.get_content() and message["To"] == to]


class WebServer(HTTPServer):
    def __init__(self):
        self.posts, self.paths, self.status, self.delay_s = [], [], 200, 0
        super().__init__(("127.0.0.1", 0), _Handler)
        threading.Thread(target=self.serve_forever, daemon=True).start()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.do_GET()

    def do_GET(self):
        self.server.paths.append(self.path)
        time.sleep(self.server.delay_s)
        self.send_response(200 if self.path == "/login" else self.server.status)
        self.send_header("Location", "/login")
        self.end_headers()
        self.wfile.write(b"ok")

    def log_message(self, *_):
        pass
