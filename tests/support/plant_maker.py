"""Draws an ordinary plant from a seed: its settings, and every row of its last three months of 2025.

Each figure is drawn near its limit, so that about half of the verdicts are excesses. Nothing is drawn that a
plant would have to explain, so no hold is deserved.
"""

import random
from collections import defaultdict
from datetime import date, datetime, timedelta

from potwatch import Plant
from tests.support.example import csv_text, rule, toml_value

MONTHS = ("2025-10", "2025-11", "2025-12")
HALF_YEAR = "2025-H2"
RUN_DAYS = (4, 12, 21)
CALIBRATED_ON = "2025-09-20"
LINE_TONS = 168
ANODE_TONS = 240
FLUORIDE_RULES = {"subpart_s_prebake": 1.9, "subpart_ll_cwpb1": 1.9, "subpart_ll_cwpb2": 3.0, "permit": 1.2}
PM_LB_PER_TON = {"subpart_ll_cwpb1": 7.4, "subpart_ll_cwpb2": 11}
UG_PER_LB_PER_TON = 2440  # in a run's cassettes, under the roof that is drawn


def days_of(month):
    first = date.fromisoformat(f"{month}-01")
    return [day for day in (first + timedelta(n) for n in range(31)) if day.month == first.month]


class DrawnPlant:
    def __init__(self, seed):
        self.chance = random.Random(seed)
        self.rows = defaultdict(list)
        self.settings = {"name": f"Plant {seed}", "timezone": "America/Chicago", "first_month": MONTHS[0]}
        self.settings |= {"sources": [], "instruments": [], "averaging_groups": []}
        if self.maybe(0.15):
            self.settings |= {"standard_temperature_c": 25, "elevation_ft": 0}
        shared_rule = self.chance.choice([None, None, "subpart_ll_cwpb1"])
        for number in range(1, self.chance.randint(2 if shared_rule else 1, 3) + 1):
            self._line(f"L{number}", shared_rule or self.chance.choice(list(FLUORIDE_RULES)), may_be_new=number > 1)
        if shared_rule:
            self._group()
        if self.maybe(0.4):
            self._furnace()
        self._whole_plant_limit()
        self._shuffle()

    def maybe(self, share=0.5):
        return self.chance.random() < share

    def near(self, value, spread=0.25):
        return round(value * self.chance.uniform(1 - spread, 1 + spread), 6)

    def add(self, table, **cells):
        self.rows[table].append(cells)

    @property
    def lines(self):
        return [source for source in self.settings["sources"] if source["kind"] != "bake_furnace"]

    # Settings

    def _line(self, name, rule_name, may_be_new):
        chance = self.chance
        months = MONTHS[1:] if may_be_new and self.maybe(0.3) else MONTHS
        level = FLUORIDE_RULES[rule_name]
        is_subpart_s = rule_name == "subpart_s_prebake"
        line = {"id": name, "kind": "potline", "pollutants": ["tf"], "extra_limits": []}
        line["production_basis"] = "trailing_30_days" if is_subpart_s else "calendar_month"
        line["primary_devices"] = [f"{name}-S{number}" for number in range(chance.randint(0, 2))]
        line["uncontrolled"] = not line["primary_devices"]
        line["primary_testing"] = chance.choice(["monthly", "yearly"])
        line["roof_testing"] = "monthly" if is_subpart_s or self.maybe(0.7) else "half_yearly"
        line["limits"] = self._fluoride_limits(line, rule_name, months)
        self._choose_methods(line)
        self.settings["sources"].append(line)

        sensors = self._roof(line, months)
        month_before = "2025-09" if months == MONTHS else MONTHS[0]  # for a mean over the trailing 30 days
        for month in (month_before, *months) if is_subpart_s or months == MONTHS else months:
            for day in days_of(month):
                self.add("production", date=str(day), source=name, aluminum_short_tons=self.near(LINE_TONS, 0.08))
        self._test_the_roof(line, sensors, "tf", level * 0.85, self._test_months(line["roof_testing"], months))
        self._test_the_stacks(line, "tf", level * 0.15 * LINE_TONS / 24, months, line["primary_testing"])
        self._further_fluoride_limits(line, level)
        self._other_pollutants(line, sensors, rule_name, months)
        if months == MONTHS and self.maybe():
            for number in range(chance.randint(1, 8), 10):
                self.add(
                    "past_results", month=f"2025-{number:02}", source=name, total_lb_per_ton=self.near(level * 0.9)
                )

    def _fluoride_limits(self, line, rule_name, months):
        since = "2010-01-01"
        if months != MONTHS and self.maybe():
            line["first_test"] = date(2025, 11, RUN_DAYS[0])
        elif months != MONTHS:
            since = f"{months[0]}-01"
        if rule_name == "subpart_ll_cwpb2" and self.maybe():
            return [rule(rule_name, since, modified_share=0.2)]
        if rule_name != "permit":
            return [rule(rule_name, since)]
        later = [rule("permit", "2025-12-01", kg_per_mg=self.chance.choice([0.55, 0.65]))] if self.maybe() else []
        return [rule("permit", since, lb_per_ton=1.2), *later]

    def _choose_methods(self, line):
        options = {
            "flow_basis": ["actual", "standard"],
            "moisture_fraction": [0, 0.02],
            "non_detect": ["limit", "limit", "half", "zero"],
            "rounding": ["none", "none", "none", "limit_digits"],
            "leak_policy": ["correct", "void"],
            "min_coverage_pct": [80, 90],
            "failure_scope": ["source", "instrument"],
            "operating_cycle_hours": [None, 8],
            "audit_range_ug_per_ml": [None, [1, 20]],
            "capacity_short_tons_per_day": [None, 200],
        }
        line |= {key: self.chance.choice(values) for key, values in options.items()}

    def _further_fluoride_limits(self, line, level):
        shapes = [
            {"name": "Roof", "scope": "roof", "lb_per_ton": round(level * 0.8, 2)},
            {"name": "Hourly", "kg_per_hour": round(level * 3.1, 1), "from": date(2025, 11, 1)},
            {"name": "Ending", "lb_per_hour": round(level * 6.8, 1), "until": date(2025, 11, 30)},
            {"name": "Rolling", "period": "rolling_12", "lb_per_ton": round(level * 0.93, 2)},
            {"name": "Year", "period": "calendar_year", "kg_per_mg": round(level * 0.46, 2)},
            {"name": "Roof year", "period": "calendar_year", "scope": "roof", "lb_per_ton": round(level * 0.8, 2)},
            {"name": "Late year", "period": "calendar_year", "lb_per_ton": level, "from": date(2025, 9, 1)},
        ]
        if line["primary_devices"]:
            shapes.append({"name": "Stack", "mg_per_nm3": 1.0})
        line["extra_limits"] += self.chance.sample(shapes, self.chance.randint(0, 3))

    def _other_pollutants(self, line, sensors, rule_name, months):
        is_subpart_ll = rule_name in PM_LB_PER_TON
        if line.get("roof_method") != "14" and self.maybe():
            line["pollutants"].append("pm")
            level = PM_LB_PER_TON.get(rule_name, 4)
            roof_testing, primary_testing = "half_yearly", "yearly"
            if not is_subpart_ll:
                stated = {"roof_testing": self.chance.choice([None, "half_yearly"])}
                stated["primary_testing"] = self.chance.choice([None, "yearly"])
                line["limits"].append(rule("permit", f"{months[0]}-01", pollutant="pm", lb_per_ton=level, **stated))
                roof_testing = stated["roof_testing"] or line["roof_testing"]
                primary_testing = stated["primary_testing"] or line["primary_testing"]
            self._test_the_roof(line, sensors, "pm", level * 0.85, self._test_months(roof_testing, months))
            self._test_the_stacks(line, "pm", level * 0.15 * LINE_TONS / 24, months, primary_testing)
        if is_subpart_ll and self.maybe():
            line["pollutants"].append("cos")
            self._coke(line, months)
        if rule_name == "subpart_s_prebake" and "first_test" not in line and self.maybe():
            line["pollutants"].append("opacity")
            if self.maybe():
                line["extra_limits"].append({"name": "Haze", "pollutant": "opacity", "opacity_pct": 8})
            self._observe(line, self.chance.choice(months))
        if line["primary_devices"] and self.maybe():
            self._a_gas(line, months)

    def _a_gas(self, source, months):
        gas, figure = self.chance.choice([("so2", 425), ("nox", 270), ("h2so4", 0.35)])
        source["pollutants"].append(gas)
        testing = source["primary_testing"]
        if self.maybe():
            source["limits"].append(rule("permit", f"{months[0]}-01", pollutant=gas, mg_per_nm3=figure))
        else:
            testing = self.chance.choice(["monthly", "yearly"])
            limit = {"name": "Gas", "pollutant": gas, "mg_per_nm3": figure, "primary_testing": testing}
            source["extra_limits"].append(limit | {"from": date.fromisoformat(f"{months[0]}-01")})
        self._test_the_stacks(source, gas, None, months, testing)

    def _group(self):
        group = {"id": "G", "sources": [line["id"] for line in self.lines], "rule": "subpart_ll_cwpb1"}
        if self.maybe(0.3):
            group |= {"from": date(2025, 11, 1), "until": date(2030, 12, 31)}
        self.settings["averaging_groups"].append(group)
        if all("pm" in line["pollutants"] for line in self.lines):
            self.settings["averaging_groups"].append(group | {"id": "G dust", "pollutant": "pm", "lb_per_ton": 7})

    def _furnace(self):
        rule_name = self.chance.choice(["subpart_ll_bake", "subpart_s_bake", "permit"])
        limit = rule(rule_name, lb_per_ton=0.2) if rule_name == "permit" else rule(rule_name)
        furnace = {"id": "BF", "kind": "bake_furnace", "primary_devices": ["BF-S0"], "limits": [limit]}
        furnace |= {
            "pollutants": ["tf"],
            "extra_limits": [],
            "primary_testing": self.chance.choice(["monthly", "yearly"]),
        }
        if rule_name == "subpart_s_bake":
            furnace |= {"oven_cycle_hours": 30, "oven_cycle_anode_short_tons": 300}
        self.settings["sources"].append(furnace)
        for day in (day for month in MONTHS for day in days_of(month)):
            tons = self.near(ANODE_TONS, 0.05)
            self.add("anode_production", date=str(day), source="BF", green_anode_short_tons=tons, operating_hours=24)
        self._test_the_stacks(furnace, "tf", 2, MONTHS, furnace["primary_testing"])
        if self.maybe():
            self._a_gas(furnace, MONTHS)

    def _whole_plant_limit(self):
        holder = self.lines[0]
        pollutant = self.chance.choice([name for name in holder["pollutants"] if name in ("tf", "pm")])
        if self.maybe():
            limit = {"name": "Plant", "scope": "plant", "pollutant": pollutant, "roof_testing": "half_yearly"}
            limit |= {"lb_per_ton": 1.8 if pollutant == "tf" else 6, "from": date(2025, 10, 1)}
            holder["extra_limits"].append(limit | {"period": self.chance.choice(["month", "calendar_year"])})

    def _shuffle(self):
        """No result may depend on any order in the settings."""
        lists = [self.settings[key] for key in ("sources", "instruments", "averaging_groups")]
        lists += [group["sources"] for group in self.settings["averaging_groups"]]
        for source in self.settings["sources"]:
            lists += [source[key] for key in ("limits", "extra_limits", "pollutants", "primary_devices")]
        for each in lists:
            self.chance.shuffle(each)

    # The roof

    def _roof(self, line, months):
        """Describe a line's roof and its instruments, and return the names of its sensors."""
        name = line["id"]
        roof = {"roof_open_area_ft2": 17400, "roof_length_ft": 560, "cassette_span_ft": 60, "sampler_center_ft": 280}
        style = self.chance.choice(["plain", "plain", "enlarged", "rooms", "manifold"])
        if style == "rooms":
            half = {"roof_open_area_ft2": 8700, "roof_length_ft": 560}
            line["rooms"] = [roof | half | {"id": "North"}, half | {"id": "South"}]
        elif style == "manifold":
            manifold = {"anemometer": f"{name}A", "nozzle_diameter_m": 0.45, "duct_diameter_m": 0.4, "length_m": 35}
            line |= roof | {"roof_method": "14", "cassette_span_ft": None, "manifold": manifold}
        else:
            line |= roof
        if style == "enlarged":
            line["changes"] = [{"from": date(2025, 12, 10), "roof_open_area_ft2": 19000}]

        room = {"room": "North"} if style == "rooms" else {}
        dates = {"in_service": date(2025, 1, 1), "retired": date(2030, 1, 1)} if self.maybe() else {}
        self._instrument(f"{name}A", "anemometer", name, unit="ft/min", position_ft=275, **room, **dates)
        self._instrument(f"{name}B", "anemometer", name, unit="ft/min", clock="America/Chicago", **room)
        self._instrument(f"{name}T", "temperature", name, unit="degF", **room)
        if self.maybe(0.3):
            self._instrument(f"{name}F", "flowmeters", name, count=8)
            self._instrument(
                f"{name}P", "barometer", name, unit="inHg", interval_months=12, rise_to_sampling_point_ft=9
            )
        self.settings["instruments"].append({"id": f"{name}M", "kind": "gas_meter", "source": name})
        self._calibrate_the_meter(f"{name}M")
        return f"{name}A", f"{name}B", f"{name}T"

    def _instrument(self, name, kind, source, **more):
        self.settings["instruments"].append({"id": name, "kind": kind, "source": source} | more)
        row = {"check": "certificate", "setting": "", "reference": "", "measured": "pass"}
        self.add("calibrations", date=CALIBRATED_ON, instrument=name, **row)

    def _calibrate_the_meter(self, name):
        factor = self.near(1, 0.03)
        is_by_wet_test = self.maybe()
        for day in (f"{month}-01" for month in MONTHS):
            for setting in (0.5, 1, 2):
                if is_by_wet_test:
                    volumes = {"wet_volume_ft3": 5 * factor, "meter_volume_ft3": 5, "orifice_dh_inh2o": setting}
                    air = {"wet_temp_f": 68, "meter_temp_f": 68, "barometer_inhg": 29.9}
                    self.add("wet_tests", date=day, instrument=name, **volumes, **air)
                else:
                    row = {"check": "y", "setting": setting, "reference": "", "measured": factor}
                    self.add("calibrations", date=day, instrument=name, **row)

    def _test_months(self, testing, months):
        return months if testing == "monthly" else [self.chance.choice(months[-2:])]

    def _test_the_roof(self, line, sensors, pollutant, lb_per_ton, months):
        for month in months:
            level = self.near(lb_per_ton)
            for day in RUN_DAYS:
                start = datetime.fromisoformat(f"{month}-{day:02} 08:00") + timedelta(days=2 * (pollutant != "tf"))
                run_id = f"{line['id']}-{pollutant}-{start:%m%d}"
                if line.get("roof_method") == "14":
                    self._train(run_id, line["id"], "", start, "tf", self.near(level) * 40.7)
                else:
                    self._cassette_run(run_id, line, start, pollutant, self.near(level) * UG_PER_LB_PER_TON)
                self._readings(sensors, start, hours=8 if line.get("roof_method") == "14" else 24)

    def _readings(self, sensors, start, hours):
        for slot in range(1, 4 * hours + 1):
            stamp = f"{start + timedelta(minutes=15 * slot):%Y-%m-%d %H:%M:%S}"
            for sensor, usual in zip(sensors, (245, 255, 95), strict=True):
                self.add("readings", timestamp=stamp, sensor=sensor, value=round(self.near(usual, 0.1), 1))

    def _cassette_run(self, run_id, line, start, pollutant, total_ug):
        room = "North" if "rooms" in line else ""
        times = {"start": f"{start:%Y-%m-%d %H:%M}", "end": f"{start + timedelta(hours=24):%Y-%m-%d %H:%M}"}
        meter = {"meter_id": f"{line['id']}M", "meter_start_ft3": 1000, "meter_end_ft3": 1000 + self.near(200, 0.05)}
        meter |= {"meter_temp_f": self.near(68, 0.1), "orifice_dh_inh2o": 0.4, "barometer_inhg": self.near(29.5, 0.01)}
        more = {"cassette_count": 8, "max_vacuum_inhg": 6, "room": room, "pollutant": pollutant}
        self.add("runs", run_id=run_id, source=line["id"], **times, **meter, **more)
        for number in range(1, 9):
            cassette = {"run_id": run_id, "cassette_id": f"C{number}", "room": room}
            self.add("cassettes", **cassette, leak_rate_cfm=0, leak_vacuum_inhg=10)
            mass_ug = "<40" if number == 8 and self.maybe(0.3) else self.near(total_ug / 8)
            self.add("lab_results", batch_id=f"B-{run_id}", **cassette, fraction="total", fluoride_ug=mass_ug)
        if pollutant == "tf":
            self._quality_control(f"B-{run_id}")

    def _quality_control(self, batch):
        samples = [(f"S{level}", "standard", level, "", 0.04 * level) for level in (1, 2, 5, 10, 20)]
        samples += [(f"A{level}", "audit", level, level, "") for level in (2, 10, 18)]
        samples += [("CHK", "check", 10, 10, ""), ("BL", "blank", "", "<0.05", "")]
        for sample, kind, true, found, response in samples:
            values = {"true_ug_per_ml": true, "found_ug_per_ml": found, "response": response}
            self.add("lab_qc", batch_id=batch, technique="automated", sample_id=sample, kind=kind, **values)

    # Stacks, and the pollutants without runs

    def _test_the_stacks(self, source, pollutant, lb_per_hour, months, testing):
        if testing == "yearly":
            months = [months[0], *self.chance.sample(months[1:], self.chance.randint(0, 1))]
        for device in source["primary_devices"]:
            has_sheets = self.maybe(0.4)
            for month in months:
                level = self.near(1)
                for number in (1, 2, 3):
                    run_id = f"{device}-{pollutant}-{month}-{number}"
                    rate = lb_per_hour and level * self.near(lb_per_hour) / len(source["primary_devices"])
                    self._stack_run(
                        run_id, source, device, f"{month}-0{number + 5}", pollutant, rate, level, has_sheets
                    )

    def _stack_run(self, run_id, source, device, day, pollutant, lb_per_hour, level, has_sheets):
        names = {"run_id": run_id, "source": source["id"], "device": device, "date": day}
        if pollutant == "so2":
            meter = {"meter_volume_ft3": 0.7268, "meter_factor": 1, "meter_temp_f": 68, "barometer_inhg": 29.92}
            self.add("so2_samples", **names, **meter, **self._titration(5.1 * level, 100, 20))
        elif pollutant == "nox":
            flask = {"flask": "F1", "flask_volume_ml": 2010, "initial_pressure_inhg": 2.76, "initial_temp_f": 68}
            flask |= {"final_pressure_inhg": 29.33, "final_temp_f": 71, "absorbance": self.near(0.42 * level, 0.1)}
            self.add("nox_flasks", **names, **flask, **{f"standard_{n}": 0.19 * n for n in (1, 2, 3, 4)})
        elif pollutant == "h2so4":
            self._train(run_id, source["id"], device, datetime.fromisoformat(f"{day} 08:00"), pollutant, 3.68 * level)
        elif has_sheets:
            start = datetime.fromisoformat(f"{day} 08:00")
            self._train(run_id, source["id"], device, start, pollutant, lb_per_hour * 13.85)
        else:
            represented = self.chance.choice([1, 1, 2])
            figures = {"lb_per_hour": lb_per_hour / represented, "stacks_represented": represented}
            figures["concentration_mg_per_nm3"] = self.near(level)
            figures["production_short_tons_per_hour"] = self.near(8.5, 0.1) if self.maybe(0.3) else ""
            self.add("stack_results", **names, **figures, pollutant=pollutant)

    def _titration(self, titrant_ml, solution_ml, aliquot_ml):
        titrant = {"titrant_ml": round(self.near(titrant_ml, 0.1) + 0.1, 3), "blank_titrant_ml": 0.1}
        return {"normality": 0.01, **titrant, "solution_ml": solution_ml, "aliquot_ml": aliquot_ml}

    def _train(self, run_id, source_id, device, start, pollutant, mass_mg):
        train = {"start": f"{start:%Y-%m-%d %H:%M}", "end": f"{start + timedelta(hours=8):%Y-%m-%d %H:%M}"}
        train |= {"meter_factor": 1, "meter_start_ft3": 0, "meter_end_ft3": self.near(400, 0.02), "meter_temp_f": 68}
        train |= {"orifice_dh_inh2o": 1.36, "barometer_inhg": 29.82, "static_pressure_inh2o": 1.36}
        train |= {"nozzle_diameter_in": 0.265, "pitot_coefficient": 0.84, "duct_area_ft2": 100, "traverse_points": 2}
        train |= {"o2_pct": 21, "co2_pct": 0, "leak_rate_cfm": 0, "water_condensed_ml": 100, "silica_gel_g": 50}
        self.add("trains", run_id=run_id, source=source_id, device=device, **train, pollutant=pollutant)
        for point, head in (("A1", 0.36), ("A2", 0.64)):
            self.add("traverses", run_id=run_id, point=point, velocity_head_inh2o=head, stack_temp_f=140)
        if pollutant == "tf":
            volumes = {"sample_ml": 1000, "aliquot_ml": 100, "distillate_ml": 250}
            self.add("train_lab", run_id=run_id, method="13B", **volumes, molarity=round(mass_mg / 47_500, 9))
        elif pollutant == "pm":
            self.add("train_weights", run_id=run_id, net_mass_mg=round(mass_mg, 4))
        else:
            self.add("titrations", run_id=run_id, **self._titration(mass_mg / 1.226, 250, 100))

    def _coke(self, line, months):
        for month in months:
            self.add("anodes_consumed", month=month, source=line["id"], anode_consumed_short_tons=self.near(2150, 0.05))
            for lot in ("A", "B"):
                coke = {"coke_short_tons": self.near(900), "sulfur_pct": self.near(4)}
                self.add("coke", date=f"{month}-10", source=line["id"], lot=lot, **coke)

    def _observe(self, line, month):
        start = datetime.fromisoformat(f"{month}-08 10:00")
        missed = self.chance.choice([None, 20])
        usual = self.chance.choice([[0, 5, 10], [5, 10, 15]])
        for number in (number for number in range(40) if number != missed):
            stamp = f"{start + timedelta(seconds=15 * number):%Y-%m-%d %H:%M:%S}"
            self.add("opacity", timestamp=stamp, source=line["id"], opacity_pct=self.chance.choice(usual))

    # Bringing it to potwatch

    def save_settings(self, folder):
        folder.mkdir(exist_ok=True)
        text = "".join(f"{key} = {toml_value(value)}\n" for key, value in self.settings.items())
        (folder / "plant.toml").write_text(text, encoding="utf-8")

    def take(self, folder):
        """Return the plant, once it has taken a file of each kind in an order drawn by chance."""
        self.save_settings(folder)
        files = [folder / f"{name}.csv" for name in sorted(self.rows)]
        for path in files:
            path.write_text(csv_text(self.rows[path.stem]), encoding="utf-8")
        self.chance.shuffle(files)
        plant = Plant(folder, by="tester")
        problems = [problem for report in plant.ingest(files) for problem in (*report.problems, *report.conflicts)]
        assert problems == []
        return plant
