"""Writes the demo plant's story as field and lab sheets. Every figure is made up."""

import csv
import math
from collections import defaultdict
from datetime import datetime, time, timedelta
from pathlib import Path

from pipeline.base.periods import Month, days_from
from potwatch.demo.calibrations import calibration_rows
from potwatch.demo.story import Rows, Story

_TONS_PER_DAY = {"L1": 168, "L2": 160, "G3": 62}
_UG_PER_DSCF = {"L1": 16.5, "L2": 15.5, "G3": 17}
_RUN_DAYS = (3, 12, 21)


class SheetWriter:
    def __init__(self, story: Story) -> None:
        self.story = story
        self._sheets: dict[str, Rows] = defaultdict(list)

    def write(self, folder: Path) -> tuple[list[Path], Path, Path]:
        """Write the files. Return those that arrive first, a late lab result, and a corrected tonnage."""
        self._production()
        for month in (*self.story.months, Month.of(self.story.today)):
            for number, day in enumerate(_RUN_DAYS, 1):
                self._roof_runs(month, number, datetime.combine(month.days[day - 1], time(8)))
            if month in (self.story.months[0], self.story.months[9], self.story.months[21]):
                self._stack_tests(month)
        self._cassette_run(
            "L1", self.story.short_run_month, 4, datetime.combine(self.story.short_run_month.days[24], time(8)), 48
        )
        self._other_pollutants()
        self._sheets["calibrations"], self._sheets["wet_tests"] = calibration_rows(self.story)
        paths = {name: folder / f"{name}.csv" for name in self._sheets}
        for name, rows in self._sheets.items():
            with paths[name].open("w", newline="", encoding="utf-8") as file:
                writer = csv.DictWriter(file, list(dict.fromkeys(column for row in rows for column in row)))
                writer.writeheader()
                writer.writerows(rows)
        late = paths.pop("lab_results_late")
        correction = paths.pop("production_corrected")
        return list(paths.values()), late, correction

    def _add(self, sheet: str, **row: object) -> None:
        self._sheets[sheet].append(row)

    def _production(self) -> None:
        for day in days_from(self.story.first_day, self.story.today - timedelta(1)):
            for source, tons in _TONS_PER_DAY.items():
                self._add("production", date=day, source=source, aluminum_short_tons=self.story.near(tons, 0.04, 1))
            self._add(
                "anode_production",
                date=day,
                source="BF1",
                green_anode_short_tons=self.story.near(215, 0.05, 1),
                operating_hours=24,
            )
        self._add(
            "production_corrected", date=self.story.corrected_month.days[9], source="L1", aluminum_short_tons=131.2
        )

    def _roof_runs(self, month: Month, number: int, start: datetime) -> None:
        if start.date() + timedelta(4) >= self.story.today:
            return
        self._cassette_run("L1", month, number, start, 19 if (month, number) == (self.story.short_run_month, 2) else 72)
        self._cassette_run("L2", month, number, start + timedelta(hours=2), 48)
        run_id = self.story.run_id("G3", month, number)
        self._train(run_id, "G3", start, 0.43, 80, self._concentration("G3", month), meter_id="G3-DGM")

    def _concentration(self, source: str, month: Month) -> float:
        upset = {("L1", self.story.exceedance_month): 2.25, ("L1", self.story.band_month): 1.8}.get((source, month))
        summer = 1 + 0.14 * math.cos((month.number - 7) * math.pi / 6)
        return self.story.near(_UG_PER_DSCF[source] * (upset or summer), 0.04 if upset else 0.1)

    def _cassette_run(self, source: str, month: Month, number: int, start: datetime, hours: int) -> None:
        run_id = self.story.run_id(source, month, number)
        count = 8 if source == "L1" else 10
        volume_ft3 = self.story.near(count * hours, 0.03)
        dial_ft3 = self.story.near(4000, 0.5)
        room = {"room": "North"} if source == "L2" else {}
        self._add(
            "runs",
            run_id=run_id,
            source=source,
            start=f"{start:%Y-%m-%d %H:%M}",
            end=f"{start + timedelta(hours=hours):%Y-%m-%d %H:%M}",
            cassette_count=count,
            meter_id=f"{source}-DGM",
            meter_start_ft3=dial_ft3,
            meter_end_ft3=round(dial_ft3 + volume_ft3, 2),
            meter_temp_f=self.story.near(72, 0.1, 1),
            orifice_dh_inh2o=self.story.near(0.4, 0.2),
            barometer_inhg=self.story.near(29.4, 0.006),
            max_vacuum_inhg=6,
            **room,
        )
        mass_ug = self._concentration(source, month) * volume_ft3 / count
        lab = "lab_results_late" if (source, month, number) == ("L2", self.story.late_lab_month, 3) else "lab_results"
        for cassette in (f"C{position}" for position in range(1, count + 1)):
            leaks = (source, month, number, cassette) == ("L1", self.story.leak_month, 2, "C5")
            leak_cfm = 0.0021 if leaks else round(self.story.random.uniform(0, 0.0004), 5)
            self._add(
                "cassettes", run_id=run_id, cassette_id=cassette, leak_rate_cfm=f"{leak_cfm:.5f}", leak_vacuum_inhg=10
            )
            for fraction, share in (("particulate", 0.39), ("gaseous", 0.61)):
                fluoride_ug = self.story.near(mass_ug * share, 0.12, 1)
                self._add(
                    lab,
                    batch_id=f"B-{run_id}",
                    run_id=run_id,
                    cassette_id=cassette,
                    fraction=fraction,
                    fluoride_ug=fluoride_ug,
                )
        held = (source, month, number) == ("L2", self.story.audit_month, 2)
        self._lab_qc(
            f"B-{run_id}", 0.87 if held else 1, dirty_blank=(source, month, number) == ("L1", self.story.months[-1], 2)
        )

    def _other_pollutants(self) -> None:
        """L2's particulate and POM, sampled beside its fluoride once a half-year, and its coke and anodes."""
        tested = {str(month) for month in self.story.months if month.number in (1, 7) or month == self.story.months[0]}
        for pollutant, mg_per_dscf, lb_per_hour in (("pm", 0.045, 6), ("pom", 0.004, 1.2)):
            for run in [
                run for run in self._sheets["runs"] if run["source"] == "L2" and str(run["start"])[:7] in tested
            ]:
                run_id = f"{run['run_id']}-{pollutant.upper()}"
                self._sheets["other_runs"].append(run | {"run_id": run_id, "pollutant": pollutant})
                for names in ({"run_id": run_id, "cassette_id": f"C{number}"} for number in range(1, 11)):
                    self._add("cassettes", **names, leak_rate_cfm=0, leak_vacuum_inhg=10)
                    mass_mg = self.story.near(48 * mg_per_dscf, 0.15, 4)
                    self._add("weights", batch_id=f"W-{run_id}", **names, fraction="total", mass_mg=mass_mg)
            for test in [sheet for sheet in self._sheets["stack_results"] if sheet["source"] == "L2"]:
                names = {"run_id": f"{test['run_id']}-{pollutant.upper()}", "source": "L2", "pollutant": pollutant}
                rate = self.story.near(lb_per_hour, 0.15)
                self._add("other_stacks", **names, device=test["device"], date=test["date"], lb_per_hour=rate)
        for month in (self.story.months[0] - 1).through(self.story.months[-1]):
            for number, day in enumerate((month.days[3], month.days[17]), 1):
                lot = {"lot": f"K-{month}-{number}", "coke_short_tons": self.story.near(900, 0.2, 0)}
                self._add("coke", date=day, source="L2", **lot, sulfur_pct=self.story.near(2.6, 0.12))
            tons = self.story.near(0.42 * _TONS_PER_DAY["L2"] * len(month.days), 0.02, 0)
            self._add("anodes_consumed", month=month, source="L2", anode_consumed_short_tons=tons)

    def _lab_qc(self, batch_id: str, recovery: float, *, dirty_blank: bool) -> None:
        def add(sample_id: str, kind: str, **cells: object) -> None:
            self._add("lab_qc", batch_id=batch_id, technique="automated", sample_id=sample_id, kind=kind, **cells)

        for number, level in enumerate((1, 2, 5, 10, 20), 1):
            add(f"S{number}", "standard", true_ug_per_ml=level, response=self.story.near(0.04 * level, 0.015, 4))
        for number, level in enumerate((2, 8, 16), 1):
            add(f"A{number}", "audit", true_ug_per_ml=level, found_ug_per_ml=self.story.near(level * recovery, 0.025))
        add("CHK", "check", true_ug_per_ml=10, found_ug_per_ml=self.story.near(10, 0.03))
        add("BL", "blank", found_ug_per_ml=0.12 if dirty_blank else "<0.05")

    def _stack_tests(self, month: Month) -> None:
        for number in (1, 2, 3):
            day = month.days[13 + number]
            for source, device, lb_per_hour in (
                ("L2", "L2-scrubber", 1.1),
                ("G3", "G3-scrubber", 0.35),
                ("BF1", "BF1-stack", 0.8),
            ):
                run_id = self.story.run_id(device, month, number)
                rate = self.story.near(lb_per_hour, 0.15, 3)
                self._add(
                    "stack_results", run_id=run_id, source=source, device=device, date=day, fluoride_lb_per_hour=rate
                )
            run_id = self.story.run_id("L1-scrubber", month, number)
            start = datetime.combine(day, time(7))
            self._train(
                run_id,
                "L1",
                start,
                0.75,
                175,
                self.story.near(19, 0.1),
                device="L1-scrubber",
                meter_factor=0.995,
                duct_diameter_in=150,
            )

    def _train(
        self,
        run_id: str,
        source: str,
        start: datetime,
        head_inh2o: float,
        temp_f: float,
        ug_per_dscf: float,
        **more: object,
    ) -> None:
        """Eight hours through a quarter-inch nozzle, at close to the isokinetic rate."""
        volume_ft3 = self.story.near(12_650 * math.sqrt(head_inh2o / (temp_f + 460)), 0.02)
        self._add(
            "trains",
            run_id=run_id,
            source=source,
            start=f"{start:%Y-%m-%d %H:%M}",
            end=f"{start + timedelta(hours=8):%Y-%m-%d %H:%M}",
            meter_start_ft3=100,
            meter_end_ft3=round(100 + volume_ft3, 2),
            meter_temp_f=self.story.near(72, 0.05, 1),
            orifice_dh_inh2o=1.4,
            barometer_inhg=self.story.near(29.4, 0.006),
            static_pressure_inh2o=-0.8,
            nozzle_diameter_in=0.25,
            pitot_coefficient=0.84,
            traverse_points=12,
            o2_pct=20.7,
            co2_pct=0.2,
            water_condensed_ml=self.story.near(40, 0.2, 1),
            silica_gel_g=self.story.near(42, 0.1, 1),
            leak_rate_cfm=0.004,
            **more,
        )
        for point in (f"{port}{number}" for port in "AB" for number in range(1, 7)):
            head = self.story.near(head_inh2o, 0.1)
            temp = self.story.near(temp_f, 0.02, 0)
            self._add("traverses", run_id=run_id, point=point, velocity_head_inh2o=head, stack_temp_f=temp)
        molarity = ug_per_dscf * volume_ft3 / 1000 / (19 * 10 * 250)
        self._add(
            "train_lab",
            run_id=run_id,
            method="13B",
            sample_ml=1000,
            aliquot_ml=100,
            distillate_ml=250,
            molarity=f"{molarity:.3g}",
        )
