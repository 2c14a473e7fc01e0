import os
import shutil

import pytest
from argon2 import PasswordHasher
from filelock import FileLock
from hypothesis import HealthCheck, settings
from playwright.sync_api import sync_playwright

from potwatch import Plant
from potwatch.tuning import tune_for_a_long_life, tune_this_process
from potwatch.web import accounts
from tests.support.command import potwatch
from tests.support.example import Example
from tests.support.programs import program
from tests.support.servers import MailServer
from tests.support.shelf import Shelf

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
for name in [name for name in os.environ if name.startswith("POTWATCH_")]:
    del os.environ[name]
tune_this_process()
tune_for_a_long_life()

# Each of a thousand plants flushes its files many times, which is quicker where they are kept in memory.
IN_MEMORY, ROOM_NEEDED_BYTES = "/dev/shm", 4 * 2**30
if os.access(IN_MEMORY, os.W_OK) and shutil.disk_usage(IN_MEMORY).free > ROOM_NEEDED_BYTES:
    os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", IN_MEMORY)


@pytest.fixture(scope="session")
def shelf(tmp_path_factory):
    return Shelf(tmp_path_factory.mktemp("shelf"))


@pytest.fixture
def example(tmp_path, shelf, request):
    example = Example(tmp_path / "plant")
    if "monkeypatch" not in request.fixturenames:  # which may be meant for the taking of its files
        example.shelf = shelf
    return example


@pytest.fixture(autouse=True, scope="session")
def quick_passwords():
    """A real hash takes a tenth of a second, by design. The servers that tests start keep that."""
    accounts._HASHER = PasswordHasher(time_cost=1, memory_cost=64, parallelism=1)


@pytest.fixture
def mail():
    server = MailServer()
    server.start()
    yield server
    server.stop()


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo plant, made once by the real command and shared by all workers. Tests only read it."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with FileLock(shared / "demo.lock"):
        if not (shared / "demo.txt").exists():
            (shared / "demo.txt").write_text(potwatch(None, "demo", shared / "demo"), encoding="utf-8")
    return Plant(shared / "demo")


@pytest.fixture
def own_demo(demo, tmp_path):
    shutil.copytree(demo.folder, tmp_path / "demo", ignore=shutil.ignore_patterns("site", "inputs"))
    return Plant(tmp_path / "demo", by="tester")


@pytest.fixture(scope="module")
def browser():
    executable = program("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=["--disable-background-networking"])
