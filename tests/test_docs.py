"""The manual against the product."""

import re
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from pipeline.events.payload import PAYLOADS
from pipeline.intake.sheets.kinds import KINDS
from pipeline.log.store import database_path
from pipeline.rules.checks import CHECKS
from pipeline.rules.limits import RULES
from pipeline.settings import layout, limits, plant, source
from pipeline.settings.load import parse_settings
from potwatch import Plant
from tests.support.manual import blocks, service_line
from tests.support.processes import environment

ROOT = Path(__file__).parent.parent
SHARED = ("room", "production", "stacks_represented")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def keys(*tables):
    return [field.alias or name for table in tables for name, field in table.model_fields.items()]


def test_every_check_is_listed_with_its_severity():
    listed = dict(re.findall(r"^\| `([\w.]+)`(?: ★)? \| (\w+) \|", page("checks"), re.MULTILINE))
    assert listed == {name: check.severity for name, check in CHECKS.items()}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("settings", keys(plant.Settings, plant.Instrument, plant.AveragingGroup, source.Source, source.Manifold)),
        ("settings", keys(limits.DatedLimit, limits.ExtraLimit)),
        ("layouts", keys(layout.Layout, layout.LaidTable, layout.Pick)),
        ("alerts", keys(plant.Alerts)),
        (
            "files",
            [
                c.name
                for kind in KINDS.values()
                for c in kind.columns
                if not (kind.pollutants or c.of_others or c.by_layout)
            ],
        ),
        (
            "pollutants",
            [
                c.name
                for k in KINDS.values()
                for c in k.columns
                if (k.pollutants or c.of_others) and c.stem not in SHARED
            ],
        ),
        ("record", list(PAYLOADS)),
        ("calculation", list(RULES)),
        ("api", [name for name in vars(Plant) if not name.startswith("_")]),
    ],
)
def test_every_public_name_is_on_its_page(name, words):
    assert set(words) - set(re.findall(r"[\w.]+", " ".join(re.findall(r"`([^`\n]+)`", page(name))))) == set()


def test_the_methods_page_names_real_checks_and_functions():
    code = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "pipeline").glob("[mr][eu][tl]*/*.py"))
    names = re.findall(r"`([\w.]+)`", page("methods").partition("## Method 14A")[2].partition("## Not")[0])
    assert names and [name for name in names if name not in CHECKS and f"def {name}(" not in code] == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")):
        linked = path.parent / target
        assert linked.is_file(), target
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in linked.read_text(encoding="utf-8").lower()


@pytest.mark.parametrize(("language", "home"), [("sh", "/opt/potwatch"), ("bat", r"C:\potwatch")])
def test_the_service_runs_what_the_installation_put_there(language, home):
    make, install = blocks("it", language)[0].splitlines()
    service = service_line() if language == "sh" else re.search(r'/tr "(.*)"', blocks("it", "bat")[1])[1]
    program, *arguments = service.split()
    assert make.endswith(f"-m venv {home}") and install.startswith(home) and program.startswith(home)
    assert "--upgrade" in install and arguments[:2] == ["serve", "--plant"]


def test_the_stated_versions_of_python_are_those_that_it_installs_on():
    stated = {found for path in PAGES for found in re.findall(r"Python (3\.11 [a-z]+ \S+\w)", path.read_text("utf-8"))}
    assert stated == {"3.11 to 3.14"} and '">=3.11,<3.15"' in (ROOT / "pyproject.toml").read_text("utf-8")


def test_the_settings_examples_parse():
    assert parse_settings(blocks("settings", "toml")[0] + blocks("alerts", "toml")[0]).alerts.mail_to


def test_the_calibration_example_is_taken(example):
    example.take()
    assert example.send("example.csv", blocks("calibration", "csv")[0]).ok
    intervals = [example.plant.calibrations(day).instruments[0].interval for day in ("2026-07-19", "2026-07-20")]
    assert intervals == ["3 months", "12 months"]


def test_the_views_and_python_examples(own_demo):
    folder = own_demo.folder.rename(own_demo.folder.with_name("demo-plant"))
    with duckdb.connect(database_path(folder), read_only=True) as store:
        views = re.findall(r"^\| `(\w+)` \| `(.+?)`", page("record").partition("## SQL views")[2], re.MULTILINE)
        assert len(views) == 6 and views == [(name, ", ".join(store.table(name).columns)) for name, _ in views]
    for name, prints in (("record", "L1"), ("api", "L1 complies")):
        command = [sys.executable, "-c", blocks(name, "python")[0]]
        assert prints in subprocess.check_output(command, cwd=folder.parent, env=environment(), text=True)
