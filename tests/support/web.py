"""The web app, as a real server and as a client in this process."""

import re
from contextlib import contextmanager
from html import unescape
from tempfile import NamedTemporaryFile

from tests.support.processes import Forked
from tests.support.servers import free_port

PASSWORD = "four plain words here"


@contextmanager
def served(folder, *flags, port=None, job=False):
    """Gives the process, and the address that it prints."""
    flags = [*flags] if job else [*flags, "--no-job"]
    with NamedTemporaryFile("r", encoding="utf-8") as errors:
        server = Forked(
            "potwatch", "serve", "--plant", folder, "--port", port or free_port(), *flags, errors=errors.name
        )
        try:
            yield server, server.stdout.readline().split()[-1]
        finally:
            server.kill()
            print(errors.read())


class Person:
    """Fills in a page's last form that is posted, as a browser would its hidden fields."""

    def __init__(self, app, name=None):
        self.client = app.test_client()
        if name:
            assert self.send("/login", name=name, password=PASSWORD).request.path != "/login"

    def get(self, path):
        return self.waited(self.client.get(path, follow_redirects=True))

    def waited(self, response):
        while response.request.path.startswith("/task/") and 'id="waiting"' in response.text:
            response = self.client.get(response.request.path, follow_redirects=True)
        return response

    def send(self, shown, to=None, **fields):
        shown = self.get(shown) if isinstance(shown, str) else shown
        form = re.findall(r'<form[^>]*method="post".*?</form>', shown.text, re.DOTALL)[-1]
        hidden = {name: unescape(value) for name, value in re.findall(r'"hidden" name="(\w+)" value="([^"]*)"', form)}
        action = to or next(iter(re.findall(r'^<form[^>]*action="([^"]*)"', form)), shown.request.path)
        return self.waited(self.post(unescape(action), hidden | fields))

    def post(self, path, fields, origin="http://localhost"):
        return self.client.post(path, data=fields, headers={"Origin": origin}, follow_redirects=True)
