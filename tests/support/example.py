"""The plant of Method 14A's worked example (§12.3.4), as tables that a test can change before they are taken."""

import csv
import io
import json
import math
from contextlib import nullcontext
from datetime import date, datetime, timedelta

from pytest import approx

from potwatch import Plant

MONTH = "2026-04"
# By hand, for each of the three runs.
DSCF = 17.64 * 600 * 29.93 / 528  # 599.96
LB_PER_HOUR = 3000 / DSCF * 250 * 17400 * 60 * 2.2e-9  # 2.8712
TONS_PER_HOUR = 168 / 24
LB_PER_TON = LB_PER_HOUR / TONS_PER_HOUR  # 0.41017


def toml_value(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml_value(k)} = {toml_value(v)}" for k, v in value.items() if v is not None) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else str(value)


def rule(name, since="2010-01-01", **more):
    return {"from": date.fromisoformat(since), "rule": name, **more}


def csv_text(rows, separator=","):
    columns = list(dict.fromkeys(name for row in rows for name in row))
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, delimiter=separator, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


class Example:
    shelf = None  # where it may keep its store, and find one that was made from the very same files

    def __init__(self, folder, month=MONTH):
        self.folder, self.month = folder, month
        self.plant = Plant(folder, by="tester")
        self.top = {"name": "Example", "timezone": "America/Chicago"}
        self.source = {
            "id": "L1",
            "kind": "potline",
            "roof_open_area_ft2": 17400,
            "roof_length_ft": 560,
            "cassette_span_ft": 60,
            "flow_basis": "actual",
            "production_basis": "trailing_30_days",
            "primary_devices": [],
            "uncontrolled": True,
            "limits": [rule("subpart_s_prebake")],
        }
        self.sources, self.instruments = [self.source], {}
        self.runs, self.cassettes, self.lab, self.qc, self.readings = [], [], [], [], []
        self.production, self.calibrations, self.stacks, self.others = [], [], [], {}
        self.first_day = date.fromisoformat(f"{month}-01")
        self.add_instrument("A1", "anemometer", unit="ft/min")
        self.add_instrument("A2", "anemometer", unit="ft/min")
        self.add_instrument("T1", "temperature", unit="degF")
        self.add_instrument("DGM", "gas_meter")
        self.add_tonnage(self.first_day - timedelta(31), 62)
        for number, day in enumerate((2, 11, 21), 1):
            self.add_run(f"R{number}", f"{month}-{day:02} 08:00")

    def add_instrument(self, name, kind, source="L1", **more):
        self.instruments[name] = {"id": name, "kind": kind, "source": source, **more}
        if kind == "gas_meter":
            for days in (-1, 27):
                self.calibrate_meter(self.first_day + timedelta(days), 1, name)
        elif kind != "barometer":
            self.calibrate(self.first_day - timedelta(79), name, "certificate", measured="pass")

    def calibrate(self, day, instrument, check, setting="", reference="", measured="", stage="as_found"):
        row = {"date": str(day), "instrument": instrument, "stage": stage, "check": check}
        self.calibrations.append(row | {"setting": setting, "reference": reference, "measured": measured})

    def calibrate_meter(self, day, factor, meter="DGM"):
        self.calibrations = [row for row in self.calibrations if (row["date"], row["instrument"]) != (str(day), meter)]
        for setting in (0.5, 1, 2):
            self.calibrate(day, meter, "y", setting, measured=factor)

    def add_tonnage(self, first_day, days, tons=168, source="L1"):
        for day in (first_day + timedelta(n) for n in range(days)):
            self.production.append({"date": str(day), "source": source, "aluminum_short_tons": tons})

    def add_run(self, run_id, start, hours=72, count=8, each_ug=375, **more):
        """The meter runs at the example's rate, 600 ft³ in 72 hours. Sensors read 250 ft/min on average, and 95 °F."""
        begins = datetime.fromisoformat(start)
        row = {
            "run_id": run_id,
            "source": "L1",
            "start": start,
            "end": f"{begins + timedelta(hours=hours):%Y-%m-%d %H:%M}",
        }
        row |= {
            "cassette_count": count,
            "meter_id": "DGM",
            "meter_start_ft3": 1000,
            "meter_end_ft3": 1000 + 600 * hours / 72,
        }
        row |= {"meter_temp_f": 68, "orifice_dh_inh2o": 0, "barometer_inhg": 29.93, "max_vacuum_inhg": 6}
        self.runs.append(row | more)
        room = {"room": more["room"]} if "room" in more else {}
        for cassette in (f"{more.get('room', '')}C{n + 1}" for n in range(count)):
            names = {"run_id": run_id, "cassette_id": cassette}
            self.cassettes.append(names | {"leak_rate_cfm": 0, "leak_vacuum_inhg": 10} | room)
            self.lab.append({"batch_id": f"B{run_id}", **names, "fraction": "total", "fluoride_ug": each_ug})
        if not self.of(self.qc, batch_id=f"B{run_id}"):
            self.add_qc(f"B{run_id}")
        self.add_readings(begins, hours)

    def add_qc(self, batch):
        def add(sample, kind, true="", found="", response=""):
            row = {"batch_id": batch, "technique": "automated", "sample_id": sample, "kind": kind}
            self.qc.append(row | {"true_ug_per_ml": true, "found_ug_per_ml": found, "response": response})

        for level in (1, 2, 5, 10, 20):
            add(f"S{level}", "standard", level, response=0.04 * level)
        for level in (2, 8, 16):
            add(f"A{level}", "audit", level, level)
        add("CHK", "check", 10, 10)
        add("BL", "blank", found="<0.05")

    def add_readings(self, begins, hours):
        known = {row["timestamp"] for row in self.readings}
        for slot in range(1, int(hours * 4) + 1):
            stamp, swing = f"{begins + timedelta(minutes=15 * slot):%Y-%m-%d %H:%M:%S}", 10 if slot % 2 else -10
            self.readings += [{"timestamp": stamp, "A1": 250 + swing, "A2": 250 - swing, "T1": 95}] * (
                stamp not in known
            )

    def add_stack_runs(self, day, *rates, device="S1", source="L1", **more):
        for number, rate in enumerate(rates, 1):
            row = {"run_id": f"{device}-{day}-{number}", "source": source, "device": device, "date": day}
            self.stacks.append(row | {"fluoride_lb_per_hour": rate} | more)

    @staticmethod
    def of(rows, **cells):
        return [row for row in rows if all(row.get(name) == value for name, value in cells.items())]

    def change(self, rows, where, **cells):
        assert self.of(rows, **where), where
        for row in self.of(rows, **where):
            row.update(cells)

    def drop(self, rows, **where):
        assert self.of(rows, **where), where
        rows[:] = [row for row in rows if row not in self.of([row], **where)]

    def drop_run(self, run_id):
        for rows in (self.runs, self.cassettes, self.lab):
            self.drop(rows, run_id=run_id)

    def scale_to(self, lb_per_ton):
        for row in self.lab:
            row["fluoride_ug"] = 375 * lb_per_ton / LB_PER_TON

    def settings(self):
        document = self.top | {"sources": self.sources, "instruments": list(self.instruments.values())}
        return "".join(f"{key} = {toml_value(value)}\n" for key, value in document.items())

    def tables(self):
        names = ("calibrations", "production", "runs", "cassettes", "lab", "qc", "readings", "stacks")
        return {
            name: rows for name, rows in ({name: getattr(self, name) for name in names} | self.others).items() if rows
        }

    def save_settings(self):
        (self.folder / "files").mkdir(parents=True, exist_ok=True)
        (self.folder / "plant.toml").write_text(self.settings(), encoding="utf-8")
        return self.plant

    def file(self, name, content):
        self.save_settings()
        content = csv_text(content) if isinstance(content, list) else content
        (self.folder / "files" / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return self.folder / "files" / name

    def files(self):
        return [self.file(f"{name}.csv", rows) for name, rows in self.tables().items()]

    def send(self, name, content):
        return self.plant.ingest([self.file(name, content)])[0]

    def take(self):
        files = self.files()
        is_new = sorted(path.name for path in self.folder.iterdir()) == ["files", "plant.toml"]
        with self.shelf.reused(self.folder) if self.shelf and is_new else nullcontext(False) as was_copied:
            reports = [] if was_copied else self.plant.ingest(files)
            assert all(report.ok for report in reports), [report.problems + report.conflicts for report in reports]
        result = self.result()
        for working in (*result.parts, *result.every_run):
            assert_that_the_working_adds_up(working.detail.steps)
        return result

    def result(self, position=0):
        return self.plant.month(self.month).sources[position]


def raised(result, notes=False):
    """A run's or a month's open findings, as check: severity."""
    return {f.check: f.severity for f in reversed(result.findings) if f.open and (notes or f.severity != "note")}


def said(result, check):
    """Return what each of a run's or a period's findings of one check states."""
    return [found.statement for found in result.findings if found.check == check]


def values_of(steps, *symbols):
    """Return the value of the last step that has each symbol."""
    by_symbol = {step.symbol: step.value for step in steps}
    return tuple(by_symbol[symbol] for symbol in symbols)


def assert_that_the_working_adds_up(steps):
    """Redo each formula of a working, as an inspector would, from the steps that it names."""
    functions = {"MIN": min, "MAX": max, "SQRT": math.sqrt}
    for step in (step for step in steps if step.formula):
        formula = step.formula.format(*(f"({other.value!r})" for other in steps)).replace("^", "**")
        assert eval(formula, functions) == approx(step.value, rel=1e-8, abs=1e-12), step
