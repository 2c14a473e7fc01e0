"""What a person can do to a drawn plant once its files are in: edits, retractions and decisions."""

from contextlib import suppress
from datetime import date

from pipeline.base.errors import NotAllowedError
from tests.support.example import csv_text, rule
from tests.support.plant_maker import HALF_YEAR, MONTHS


class Meddler:
    """Each step aims at one excess: a source, a pollutant and a month."""

    def __init__(self, drawn, plant, source_id, pollutant, month):
        self.drawn = drawn
        self.plant = plant
        self.chance = drawn.chance
        self.source = next(source for source in drawn.settings["sources"] if source["id"] == source_id)
        self.pollutant = pollutant
        self.month = month
        self.retracted = set()

    def edit(self, name):
        EDITS[name](self)
        self.drawn.save_settings(self.plant.folder)
        self.plant.ingest([])

    def _without_groups(self):
        self.drawn.settings["averaging_groups"] = []

    def unlist_the_pollutant(self):
        self._without_groups()
        if self.pollutant != "tf" and self.pollutant in self.source["pollutants"]:
            self.source["pollutants"].remove(self.pollutant)
            for key in ("limits", "extra_limits"):
                self.source[key] = [limit for limit in self.source[key] if limit.get("pollutant") != self.pollutant]

    def postpone_the_limits(self):
        self._without_groups()
        for number, limit in enumerate([*self.source["limits"], *self.source["extra_limits"]], 1):
            limit |= {"from": date(2026, 1, number), "until": None}

    def postpone_the_first_month(self):
        self.drawn.settings["first_month"] = "2026-01"

    def raise_the_limits(self):
        self._without_groups()
        for limit in [*self.source["limits"], *self.source["extra_limits"]]:
            limit |= {key: 9 * value for key, value in limit.items() if "_per_" in key}
            if limit.get("rule", "permit") != "permit":
                limit |= rule("permit", str(limit["from"]), lb_per_ton=30, modified_share=None)

    def delete_the_further_limits(self):
        self._without_groups()
        self.source["extra_limits"] = [limit for limit in self.source["extra_limits"] if limit["name"] == "Gas"]

    def delete_a_device(self):
        if len(self.source["primary_devices"]) > 1:
            self.source["primary_devices"].pop()

    def delete_the_source(self):
        settings = self.drawn.settings
        if len(settings["sources"]) > 1 and self.source in settings["sources"]:
            self._without_groups()
            settings["sources"].remove(self.source)
            settings["instruments"] = [each for each in settings["instruments"] if each["source"] != self.source["id"]]

    def test_less_often(self):
        self.source["primary_testing"] = "yearly"
        if self.source["kind"] == "potline":
            self.source["roof_testing"] = "half_yearly"

    def shrink_the_roof(self):
        for roof in self.source.get("rooms") or [self.source] * (self.source["kind"] == "potline"):
            roof["roof_open_area_ft2"] /= 2

    def retract_a_file(self):
        of_the_pollutant = {"cos": ["coke"], "opacity": ["opacity"], "so2": ["so2_samples"], "nox": ["nox_flasks"]}
        names = of_the_pollutant.get(self.pollutant) or ["runs", "trains", "stack_results", "past_results", "readings"]
        self._retract(self.chance.choice([name for name in names if name in self.drawn.rows]))

    def retract_the_roof_runs_whole(self):
        for name in sorted({"runs", "cassettes", "lab_results", "lab_qc"} & self.drawn.rows.keys()):
            self._retract(name)

    def _retract(self, name):
        if name not in self.retracted:
            self.plant.retract(f"{name}.csv", reason="Doubted")
            self.retracted.add(name)

    def _result(self):
        return next(result for result in self.plant.month(self.month).sources if result.id == self.source["id"])

    def _highest_run(self):
        runs = [run for run in self._result().every_run if run.status == "valid"]
        own = [run for run in runs if run.pollutant == self.pollutant] or runs
        return max(own, key=lambda run: run.lb_per_hour or run.concentration_ug_per_dscf)

    def void(self):
        return self.plant.void(self._highest_run().id, reason="Doubted")

    def reinstate(self):
        run = self._highest_run()
        self.plant.void(run.id, reason="Doubted")
        return self.plant.reinstate(run.id, reason="It was sound")

    def exclude(self):
        line = self.drawn.lines[0] if self.source["kind"] == "bake_furnace" else self.source
        return self.plant.exclude(f"{line['id']}B", "2025-10-01", "2025-12-31", reason="Doubted")

    def withdraw(self):
        return self.plant.withdraw(self.exclude()[0].seq, reason="It was sound")

    def _offer_less_tonnage(self):
        row = self.drawn.rows["production"][-1]
        path = self.plant.folder / "correction.csv"
        path.write_text(csv_text([row | {"aluminum_short_tons": row["aluminum_short_tons"] - 1e-3}]), encoding="utf-8")
        self.plant.ingest([path])

    def accept(self):
        self._offer_less_tonnage()
        return self.plant.accept(file="correction.csv", reason="A slip")

    def reject(self):
        self._offer_less_tonnage()
        return self.plant.reject(file="correction.csv", reason="A slip")

    def approve(self):
        return self.plant.approve("primary.stale", source=self.source["id"], start="2025-01-01", reason="Approved")

    def waive(self):
        self.edit("raise_the_limits")
        return waive_every_hold(self.plant)

    def close(self):
        return self.plant.close(self.month, source=self.source["id"])

    def restate(self):
        self.close()
        self.edit("raise_the_limits")
        waive_every_hold(self.plant, also=[("month.settings_changed", self.month, self.source["id"])])
        return self.plant.restate(self.month, source=self.source["id"], reason="The limit was mistyped")


EDITS = {
    name: getattr(Meddler, name)
    for name in (
        *("unlist_the_pollutant", "postpone_the_limits", "postpone_the_first_month", "raise_the_limits"),
        *("delete_the_further_limits", "delete_a_device", "delete_the_source", "test_less_often", "shrink_the_roof"),
        *("retract_a_file", "retract_the_roof_runs_whole"),
    )
}
# Each decision that can bear on a verdict, by the type of the event that it records.
DECISIONS = {
    "run.voided": Meddler.void,
    "run.reinstated": Meddler.reinstate,
    "sensor.excluded": Meddler.exclude,
    "decision.withdrawn": Meddler.withdraw,
    "conflict.accepted": Meddler.accept,
    "conflict.rejected": Meddler.reject,
    "approval.recorded": Meddler.approve,
    "hold.waived": Meddler.waive,
    "month.closed": Meddler.close,
    "month.restated": Meddler.restate,
}


def waive_every_hold(plant, also=()):
    """Waive each open hold of the drawn months and their half-year, and return the entries."""
    holds = set(also)
    for month in MONTHS:
        for result in plant.month(month).sources:
            findings = [*result.own_findings, *(found for run in result.every_run for found in run.findings)]
            holds |= {(found.check, month, result.id) for found in findings if found.holds}
    for each in plant.half_year(HALF_YEAR).determinations:
        holds |= {(found.check, HALF_YEAR, each.id) for found in each.findings if found.holds and not found.of}
    entries = []
    for check, period, source_id in sorted(holds):
        with suppress(NotAllowedError):  # a waiver on a month covers the runs that other months share with it
            entries += plant.waive(check, month=period, source=source_id, reason="Agreed")
    return entries
