"""Runs the web app on a production server, and the job beside it."""

import signal
import threading
from contextlib import suppress
from pathlib import Path

from pipeline.base.errors import NotAllowedError, StoreError
from pipeline.log.store import storage_errors
from pipeline.validation.suites import load_great_expectations
from potwatch import job_log
from potwatch.web.app_state import AppState
from potwatch.web.application import create_app
from potwatch.web.connections import LazyTls, PatientServer
from potwatch.web.job_runner import JobRunner
from potwatch.web.network_settings import NetworkSettings

THREADS = 16
TIMEOUT_S = 60


def run_server(folder: Path, network: NetworkSettings, *, runs_the_job: bool) -> None:
    with storage_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
    app, app_state = create_app(folder, network)
    app_state.job_runner = JobRunner(folder) if runs_the_job else None
    address = (network.host, network.port)
    server = PatientServer(address, app, numthreads=THREADS, timeout=TIMEOUT_S, request_queue_size=64)
    try:
        if network.certificate:
            server.ssl_adapter = LazyTls(str(network.certificate), str(network.key or network.certificate))
        server.prepare()
    except OSError as error:
        raise NotAllowedError(
            f"The app cannot start on port {network.port}: {error}. Check --port and the certificate."
        ) from None

    print(_how_to_get_in(app_state), flush=True)
    threading.Thread(target=load_great_expectations, daemon=True).start()
    if app_state.job_runner:
        job_log.show_the_lines("%(asctime)s %(message)s")
        app_state.job_runner.start()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a service is stopped as Ctrl+C would stop it
    with suppress(KeyboardInterrupt):
        server.serve()
    server.stop()


def _how_to_get_in(app_state: AppState) -> str:
    """Accounts that cannot be read do not stop the server, since the alerts must go on."""
    try:
        if app_state.accounts.all():
            return f"Open {app_state.address}"
    except StoreError as error:
        return f"{error} The app is at {app_state.address}"
    return f"Open this link to make the first account. It works once: {app_state.write_the_first_link()}"
