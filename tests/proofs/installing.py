"""Goes from install to service to upgrade by the manual's lines, with only their two folders moved.

Run it with `make install-proof`. It needs the package index, and the repository's history.
"""

import os
import re
import signal
import subprocess
import urllib.request
from contextlib import contextmanager

from pipeline import __version__
from pipeline.log.job_note import read_job_note
from tests.support.example import Example
from tests.support.manual import ROOT, blocks, service_line
from tests.support.processes import environment
from tests.support.servers import free_port, wait_for

RELEASE_1_1_0 = "f420015"


def test_install_serve_and_upgrade(tmp_path):
    example, port = Example(tmp_path / "plant"), free_port()
    example.save_settings()
    files = " ".join(map(str, example.files()))

    def moved(lines):
        return lines.replace("/opt/potwatch", str(tmp_path / "potwatch")).replace("/srv/plant", str(example.folder))

    def shell(lines, source=tmp_path):
        return subprocess.check_output(["sh", "-ec", moved(lines)], cwd=source, env=environment(), text=True)

    def source_of(commit):
        (tmp_path / commit).mkdir()
        shell(f"git archive {commit} | tar -x -C {tmp_path / commit}", ROOT)
        return tmp_path / commit

    @contextmanager
    def service():
        command = [*moved(service_line()).split(), "--port", str(port)]
        with subprocess.Popen(command, cwd=os.sep, env=environment(), stdout=subprocess.PIPE, text=True) as server:
            try:
                yield server.stdout.readline().split()[-1]
            finally:
                server.send_signal(signal.SIGTERM)

    install = blocks("it", "sh")[0]
    shell(install, source_of(RELEASE_1_1_0))
    assert "1.1.0" in shell("/opt/potwatch/bin/potwatch --version")
    shell(f"/opt/potwatch/bin/potwatch ingest {files} --plant /srv/plant")

    new_source = source_of("HEAD")
    shell(f"/opt/potwatch/bin/potwatch backup {tmp_path / 'before.zip'} --plant /srv/plant")
    shell(re.search(r".*pip install.*", install)[0], new_source)
    assert __version__ in shell("/opt/potwatch/bin/potwatch --version")
    shell("/opt/potwatch/bin/potwatch reread --plant /srv/plant")
    with service() as link:
        assert link == (example.folder / ".accounts/first-link.txt").read_text().strip()
        assert b"Make the first account" in urllib.request.urlopen(link).read()
        wait_for("the job", lambda: read_job_note(example.folder).finished_at)
    assert example.result().verdict == "complies" and example.plant.verify().ok

    shell(blocks("airflow", "sh")[0], new_source)
    assert shell("/opt/potwatch/bin/airflow version")
