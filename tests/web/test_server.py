"""How the web app is reached, and what its server puts up with."""

import re
import shutil
import socket
import ssl
import urllib.request
from contextlib import ExitStack
from http.client import HTTPConnection

import psutil
import pytest
import trustme

from dashboards.rendering import environment
from potwatch import UsageError
from potwatch.web.accounts import Accounts
from potwatch.web.application import create_app
from potwatch.web.network_settings import NetworkSettings
from potwatch.web.server import THREADS
from tests.support.servers import free_port
from tests.support.web import PASSWORD, served


@pytest.mark.parametrize(
    "given", [{"host": "0.0.0.0"}, {"proxy": "127.0.0.1"}, {"proxy": "127.0.0.1", "url": "http://x"}]
)
def test_beyond_loopback_it_needs_tls(given):
    with pytest.raises(UsageError):
        NetworkSettings(**given)


def test_behind_a_proxy_it_answers_that_proxy_alone(tmp_path):
    client = create_app(tmp_path, NetworkSettings(url="https://plant.example", proxy="127.0.0.2"))[0].test_client()
    answers = [client.get("https://plant.example/login", environ_base={"REMOTE_ADDR": f"127.0.0.{n}"}) for n in (2, 3)]
    assert [each.status_code for each in answers] == [200, 400] and "Secure" in answers[0].headers["Set-Cookie"]


def test_a_proxy_may_drop_the_port(tmp_path):
    Accounts(tmp_path).add_first("Admin", PASSWORD)
    client = create_app(tmp_path, NetworkSettings(url="https://plant.example:8443", proxy="127.0.0.1"))[0].test_client()
    token = re.search(r'name="csrf_token" value="([^"]*)"', client.get("https://plant.example/login").text)[1]
    fields = {"name": "Admin", "password": PASSWORD, "csrf_token": token}
    answer = client.post("https://plant.example/login", data=fields, headers={"Referer": "https://plant.example:8443/"})
    assert (answer.status_code, answer.location) == (303, "/")


def test_it_answers_on_the_loopback_of_ipv6(tmp_path):
    client = create_app(tmp_path, NetworkSettings(host="::1"))[0].test_client()
    hosts = ("[::1]:8014", "localhost:8014", "[::2]:8014", "[::1")
    assert [client.get("/login", headers={"Host": host}).status_code for host in hosts] == [200, 200, 400, 400]


def test_it_serves_tls_while_more_connections_than_it_has_threads_are_silent(tmp_path):
    authority, port, context = trustme.CA(), free_port(), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "own.pem")
    authority.configure_trust(context)
    flags = ("--certificate", tmp_path / "own.pem", "--url", f"https://127.0.0.1:{port}")
    with served(tmp_path / "plant", *flags, port=port) as (_, link), ExitStack() as stack:

        def connect():
            return stack.enter_context(socket.create_connection(("127.0.0.1", port), timeout=30))

        for _ in range(THREADS + 1):
            connect()
            connect().sendall(b"\x16\x03")  # the start of a handshake
            stack.enter_context(context.wrap_socket(connect(), server_hostname="127.0.0.1"))
        connect().sendall(b"GET / HTTP/1.1\r\n\r\n")
        assert b"Make the first account" in urllib.request.urlopen(link, context=context, timeout=30).read()
        assert (tmp_path / "plant/.accounts/first-link.txt").read_text() == f"{link}\n"


@pytest.mark.skipif(not psutil.LINUX, reason="It reads a process's peak memory from /proc.")
@pytest.mark.parametrize("from_its_own_page", [False, True])
def test_an_upload_of_someone_who_is_signed_out_takes_no_memory(tmp_path, from_its_own_page):
    port, megabytes = free_port(), 500
    with served(tmp_path, port=port) as (server, _):

        def peak_mb():
            with open(f"/proc/{server.pid}/status") as status:  # noqa: PTH123
                return int(re.search(r"VmHWM:\s*(\d+)", status.read())[1]) / 1024

        before_mb = peak_mb()
        start = b'--b\r\nContent-Disposition: form-data; name="files"; filename="big.csv"\r\n\r\n'
        body = [start, *[b"x" * 2**20] * megabytes, b"\r\n--b--\r\n"]
        headers = {"Content-Type": "multipart/form-data; boundary=b", "Content-Length": sum(map(len, body))}
        headers |= {"Origin": f"http://127.0.0.1:{port}"} if from_its_own_page else {}
        connection = HTTPConnection("127.0.0.1", port, timeout=60)
        connection.request("POST", "/bring", body, headers)
        assert connection.getresponse().status == 303 and peak_mb() - before_mb < megabytes / 2


def test_pages_are_still_drawn_once_the_system_has_cleared_the_temporary_folder_away(tmp_path, monkeypatch):
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    jinja = environment.__wrapped__()
    jinja.get_template("base.html")
    assert list(temporary.rglob("potwatch-*.cache"))
    shutil.rmtree(temporary)
    assert jinja.get_template("trends.html").name == "trends.html"
