"""Runs the web app on a production server, and the job beside it."""

import signal
import threading
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from pipeline.base.errors import NotAllowedError, StoreError
from pipeline.log.store import storage_errors
from potwatch import job_log
from potwatch.web.app_state import House
from potwatch.web.application import create_app
from potwatch.web.connections import LazyTls, PatientServer
from potwatch.web.job_runner import JobRunner
from potwatch.web.network_settings import Exposure

THREADS = 16
TIMEOUT_S = 60


def run_server(folder: Path, exposure: Exposure, *, runs_the_job: bool) -> None:
    with storage_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
    app, house = create_app(folder, exposure)
    house.job_runner = JobRunner(folder) if runs_the_job else None
    address = (exposure.host, exposure.port)
    server = PatientServer(address, app, numthreads=THREADS, timeout=TIMEOUT_S, request_queue_size=64)
    try:
        if exposure.certificate:
            server.ssl_adapter = LazyTls(str(exposure.certificate), str(exposure.key or exposure.certificate))
        server.prepare()
    except OSError as error:
        raise NotAllowedError(
            f"The app cannot start on port {exposure.port}: {error}. Check --port and the certificate."
        ) from None

    print(_how_to_get_in(house), flush=True)
    threading.Thread(target=import_module, args=["expectations.adapter"], daemon=True).start()  # it takes seconds
    if house.job_runner:
        job_log.show_the_lines("%(asctime)s %(message)s")
        house.job_runner.start()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a service is stopped as Ctrl+C would stop it
    with suppress(KeyboardInterrupt):
        server.serve()
    server.stop()


def _how_to_get_in(house: House) -> str:
    """Accounts that cannot be read do not stop the server, since the alerts must go on."""
    try:
        if house.accounts.all():
            return f"Open {house.address}"
    except StoreError as error:
        return f"{error} The app is at {house.address}"
    return f"Open this link to make the first account. It works once: {house.write_the_first_link()}"
