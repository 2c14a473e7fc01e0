"""Works out every limit's figure and verdict from a drawn plant's raw rows, in the plainest way.

It imports nothing of potwatch. Its equations and limits are typed from EPA's texts, and it is written for a plant whose
records are whole.
"""

from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from math import sqrt
from statistics import fmean

LL_LINES = {"subpart_ll_cwpb1": {"tf": "1.9", "pm": "7.4"}, "subpart_ll_cwpb2": {"tf": "3.0", "pm": "11"}}
FEDERAL = {name: limits | {"cos": "3.9"} for name, limits in LL_LINES.items()}
FEDERAL |= {"subpart_s_prebake": {"tf": "1.9", "opacity": "10"}}
FEDERAL |= {"subpart_ll_bake": {"tf": "0.20"}, "subpart_s_bake": {"tf": "0.1"}}
CWPB1_GROUPS = {2: "1.7", 3: "1.6"}
UNITS = {
    "lb_per_ton": 1,
    "kg_per_mg": 2,
    "lb_per_hour": 1,
    "kg_per_hour": 2.20462262,
    "mg_per_nm3": 1,
    "opacity_pct": 1,
}
NM3_PER_DSCF = 273.15 / 293.15 / 35.3146667
YEAR = [f"2025-{number:02}" for number in range(1, 13)]


def first_day(month):
    return date.fromisoformat(f"{month}-01")


def day_count(month):
    return ((first_day(month) + timedelta(32)).replace(day=1) - first_day(month)).days


def verdict(figure, limit, is_rounded=False):
    if figure is None:
        return "incomplete"
    (unit,) = [key for key in UNITS if key in limit]
    written = Decimal(str(limit[unit]))
    figure = round(figure / UNITS[unit], max(-written.as_tuple().exponent, 0) if is_rounded else 9)
    if figure < float(written) or (figure == float(written) and limit.get("pollutant") not in ("cos", "opacity")):
        return "complies"
    return "exemplary_band" if figure <= limit.get("band_top", 0) else "exceeds"


class SecondOpinion:
    def __init__(self, settings, rows):
        self.settings = settings
        self.rows = rows
        self.mean_between = cache(self._mean_between)

    def of(self, table, **cells):
        return [row for row in self.rows.get(table, []) if all(row.get(name) == cells[name] for name in cells)]

    # One run

    def sensor_mean(self, sensor, run):
        return self.mean_between(sensor, run["start"], run["end"])

    def _mean_between(self, sensor, start, end):
        readings = [row for row in self.rows["readings"] if row["sensor"] == sensor]
        return fmean(row["value"] for row in readings if start < row["timestamp"][:16] <= end)

    def roof_air(self, source, run):
        """Return the roof's actual cubic feet a minute, and its temperature."""
        area = sum(room["roof_open_area_ft2"] for room in source.get("rooms", [source]))
        for change in source.get("changes", []):
            if str(change["from"]) <= run["start"]:
                area = change["roof_open_area_ft2"]
        velocity = fmean(self.sensor_mean(source["id"] + letter, run) for letter in "AB")
        return velocity * area, self.sensor_mean(source["id"] + "T", run)

    def meter_factor(self, meter):
        typed = [row["measured"] for row in self.of("calibrations", instrument=meter)]
        wet = [
            row["wet_volume_ft3"]
            / row["meter_volume_ft3"]
            / (1 + row["orifice_dh_inh2o"] / 13.6 / row["barometer_inhg"])
            for row in self.of("wet_tests", instrument=meter)
        ]
        return fmean(typed + wet)

    @staticmethod
    def dscf(run, factor):
        pressure = run["barometer_inhg"] + run["orifice_dh_inh2o"] / 13.6
        return 17.64 * factor * (run["meter_end_ft3"] - run["meter_start_ft3"]) * pressure / (run["meter_temp_f"] + 460)

    def cassette_lb_per_hour(self, source, run):
        share = {"limit": 1, "half": 0.5, "zero": 0}[source["non_detect"]]
        masses = [row["fluoride_ug"] for row in self.of("lab_results", run_id=run["run_id"])]
        ug = sum(float(mass[1:]) * share if isinstance(mass, str) else mass for mass in masses)
        cfm, temp_f = self.roof_air(source, run)
        if source["flow_basis"] == "standard":
            cfm *= (1 - source["moisture_fraction"]) * 17.64 * run["barometer_inhg"] / (temp_f + 460)
        lb_per_ug = 2.2e-9 if run["pollutant"] == "tf" else 1 / 453.6e6
        return ug / self.dscf(run, self.meter_factor(run["meter_id"])) * cfm * 60 * lb_per_ug

    def train(self, run):
        """Return a train's mg/dscf, its moisture, and its duct's dscf an hour."""
        mg = sum(row["net_mass_mg"] for row in self.of("train_weights", run_id=run["run_id"]))
        for row in self.of("train_lab", run_id=run["run_id"]):
            mg += 19 * row["sample_ml"] / row["aliquot_ml"] * row["distillate_ml"] * row["molarity"]
        for row in self.of("titrations", run_id=run["run_id"]):
            mg += 49.04 * self.milliequivalents(row)
        dscf = self.dscf(run, run["meter_factor"])
        vapor = 0.04707 * run["water_condensed_ml"] + 0.04715 * run["silica_gel_g"]
        moisture = vapor / (vapor + dscf)
        weight = (0.32 * run["o2_pct"] + 0.28 * (100 - run["o2_pct"])) * (1 - moisture) + 18 * moisture
        points = self.of("traverses", run_id=run["run_id"])
        rankine = fmean(row["stack_temp_f"] for row in points) + 460
        pressure = run["barometer_inhg"] + run["static_pressure_inh2o"] / 13.6
        root = fmean(sqrt(row["velocity_head_inh2o"]) for row in points)
        ft_per_s = 85.49 * run["pitot_coefficient"] * root * sqrt(rankine / pressure / weight)
        return (
            mg / dscf,
            moisture,
            3600 * (1 - moisture) * ft_per_s * run["duct_area_ft2"] * 528 / rankine * pressure / 29.92,
        )

    @staticmethod
    def milliequivalents(row):
        return row["normality"] * (row["titrant_ml"] - row["blank_titrant_ml"]) * row["solution_ml"] / row["aliquot_ml"]

    def roof_lb_per_hour(self, source, pollutant, month):
        """Return the rate of each roof run of a month."""
        rates = []
        for run in self.of("runs", source=source["id"], pollutant=pollutant):
            if run["start"].startswith(month):
                rates.append(self.cassette_lb_per_hour(source, run))
        for run in self.of("trains", source=source["id"], pollutant=pollutant, device=""):
            if run["start"].startswith(month):
                mg_per_dscf, moisture, _ = self.train(run)
                cfm, temp_f = self.roof_air(source, run)
                dscfm = cfm * (1 - moisture) * 17.64 * run["barometer_inhg"] / (temp_f + 460)
                rates.append(mg_per_dscf * dscfm * 60 / 453_600)
        return rates

    def stack_runs(self, device, pollutant):
        """Return each run's month, its lb/h, its mg/Nm³, and any production rate of its own."""
        runs = []
        for row in self.of("stack_results", device=device, pollutant=pollutant):
            rate = row["lb_per_hour"] * row["stacks_represented"]
            runs.append((row["date"][:7], rate, row["concentration_mg_per_nm3"], row["production_short_tons_per_hour"]))
        for row in self.of("trains", device=device, pollutant=pollutant):
            mg_per_dscf, _, dscf_per_hour = self.train(row)
            runs.append((row["start"][:7], mg_per_dscf * dscf_per_hour / 453_600, mg_per_dscf / NM3_PER_DSCF, ""))
        for row in self.of("so2_samples", device=device) if pollutant == "so2" else ():
            dscf = 17.64 * row["meter_volume_ft3"] * row["barometer_inhg"] / (row["meter_temp_f"] + 460)
            runs.append((row["date"][:7], None, 32.03 * self.milliequivalents(row) / dscf / NM3_PER_DSCF, ""))
        for row in self.of("nox_flasks", device=device) if pollutant == "nox" else ():
            standards = [row[f"standard_{number}"] for number in (1, 2, 3, 4)]
            factor = 100 * sum(n * each for n, each in enumerate(standards, 1)) / sum(each**2 for each in standards)
            final, initial = (
                row[f"{end}_pressure_inhg"] / (row[f"{end}_temp_f"] + 460) for end in ("final", "initial")
            )
            liters = 17.64 * (row["flask_volume_ml"] - 25) * (final - initial) / 1000
            runs.append((row["date"][:7], None, 2 * factor * row["absorbance"] / liters * 293.15 / 273.15, ""))
        return runs

    # One month

    def tons(self, source, month):
        rows = self.of("production", source=source["id"]) + self.of("anode_production", source=source["id"])
        tons = [row.get("aluminum_short_tons") or row["green_anode_short_tons"] for row in rows if month in row["date"]]
        return sum(tons) * (2 if "oven_cycle_hours" in source else 1) if tons else None

    def tons_per_hour(self, source, month):
        return self.tons(source, month) / 24 / day_count(month)

    def roof_lb_per_ton(self, source, pollutant, month):
        rates = self.roof_lb_per_hour(source, pollutant, month)
        if not rates or source["production_basis"] == "calendar_month":
            return [rate / self.tons_per_hour(source, month) for rate in rates]
        runs = self.of("runs", source=source["id"]) + self.of("trains", source=source["id"], device="")
        last = max(
            date.fromisoformat(r["end"][:10]) for r in runs if month in r["start"] and r["pollutant"] == pollutant
        )
        days = [str(last - timedelta(back)) for back in range(30)]
        tons = sum(
            row["aluminum_short_tons"] for row in self.of("production", source=source["id"]) if row["date"] in days
        )
        return [rate / (tons / 720) for rate in rates]

    def stacks(self, source, limit, month, unit="lb_per_ton"):
        """Return the sum of the devices' means, or for a concentration the highest of them."""
        is_federal = limit.get("rule", "permit") != "permit"
        testing = limit.get("primary_testing") or source["primary_testing"]
        if limit.get("rule") in LL_LINES and limit["pollutant"] != "tf":
            testing = "yearly"
        is_on_stacks_alone = unit == "mg_per_nm3" or source["kind"] == "bake_furnace"
        means = []
        for device in source["primary_devices"]:
            runs = [run for run in self.stack_runs(device, limit["pollutant"]) if run[0] <= month]
            if testing == "monthly" or (is_on_stacks_alone and not is_federal):
                runs = [run for run in runs if run[0] == max(other[0] for other in runs)]
            if unit == "lb_per_ton":
                means.append(fmean(rate / self.stack_tons_per_hour(source, of, own) for of, rate, _, own in runs))
            else:
                means.append(fmean(run[2] if unit == "mg_per_nm3" else run[1] for run in runs))
        return max(means) if unit == "mg_per_nm3" else sum(means)

    def stack_tons_per_hour(self, source, month, own_rate):
        if "oven_cycle_hours" in source:
            return 2 * (own_rate or source["oven_cycle_anode_short_tons"] / source["oven_cycle_hours"])
        return own_rate or self.tons_per_hour(source, month)

    def month_figure(self, source, limit, month):
        """Return None for a month in which the limit's roof or opacity was not tested."""
        pollutant = limit["pollutant"]
        if pollutant == "cos":
            lots = [row for row in self.of("coke", source=source["id"]) if month in row["date"]]
            sulfur = fmean([lot["sulfur_pct"] / 100 for lot in lots], [lot["coke_short_tons"] for lot in lots])
            (anodes,) = self.of("anodes_consumed", source=source["id"], month=month)
            return 234 * anodes["anode_consumed_short_tons"] / self.tons(source, month) * sulfur
        if pollutant == "opacity":
            seen = [row["opacity_pct"] for row in self.of("opacity", source=source["id"]) if month in row["timestamp"]]
            return max((fmean(seen[start : start + 24]) for start in range(len(seen) - 23)), default=None)
        if "mg_per_nm3" in limit:
            return self.stacks(source, limit, month, "mg_per_nm3")
        if source["kind"] == "bake_furnace":
            return self.stacks(source, limit, month)
        is_hourly = "lb_per_hour" in limit or "kg_per_hour" in limit
        roof = (self.roof_lb_per_hour if is_hourly else self.roof_lb_per_ton)(source, pollutant, month)
        if not roof:
            return None
        stacks = self.stacks(source, limit, month, "lb_per_hour" if is_hourly else "lb_per_ton")
        return fmean(roof) + (0 if limit.get("scope") == "roof" else stacks)

    # Limits

    def months_of(self, source):
        """Return the months that a source answers for."""
        start = max(min(limit["from"] for limit in source["limits"]), source.get("first_test", date.min))
        return [month for month in YEAR if month >= max(self.settings["first_month"], str(start)[:7])]

    def main_limit(self, source, pollutant, month):
        limits = [limit for limit in source["limits"] if limit["from"] <= first_day(month)]
        own = [limit for limit in limits if limit.get("pollutant", "tf") == pollutant]
        limit = max(own or [limit for limit in limits if "pollutant" not in limit], key=lambda limit: limit["from"])
        if limit["rule"] == "permit" and own:
            return limit | {"pollutant": pollutant}
        if pollutant not in FEDERAL.get(limit["rule"], {}):
            return next(extra for extra in source["extra_limits"] if extra.get("pollutant") == pollutant)
        limit = limit | {"pollutant": pollutant, "lb_per_ton": FEDERAL[limit["rule"]][pollutant]}
        if pollutant == "tf" and "modified_share" in limit:
            return limit | {"lb_per_ton": "2.78", "band_top": 2.9}  # a fifth of 1.9 and of 2.5, and the rest of 3.0
        return limit | {"band_top": 2.5} if (limit["rule"], pollutant) == ("subpart_s_prebake", "tf") else limit

    def past(self, source, limit, month):
        rows = self.of("past_results", source=source["id"], month=month)
        return (
            rows[0]["total_lb_per_ton"]
            if rows and limit.get("scope") != "roof" and limit["pollutant"] == "tf"
            else None
        )

    def weighed(self, sources, limit, months):
        """Return the sources' pounds over their aluminum. An untested roof takes the mean of the period's runs."""
        pounds = aluminum = 0
        for source in sources:
            answered = [month for month in months if month in self.months_of(source)]
            known = [month for month in months if self.tons(source, month)]
            for month in months:
                tons, rate = self.tons(source, month), self.past(source, limit, month)
                if rate is not None and tons is None:
                    tons = day_count(month) * sum(self.tons(source, m) for m in known) / sum(map(day_count, known))
                if month in answered:
                    around = YEAR[: YEAR.index(month) + 1] if len(months) == 1 else answered
                    rate = self.rate_in_a_period(source, limit, month, around)
                    if rate is None:
                        return None
                if rate is not None:
                    pounds += rate * tons
                    aluminum += tons * (source["kind"] != "bake_furnace")
        return pounds / aluminum

    def rate_in_a_period(self, source, limit, month, months_around):
        stacks = self.stacks(source, self.main_limit(source, limit["pollutant"], month), month)
        if source["kind"] == "bake_furnace":
            return stacks
        tests = [self.roof_lb_per_ton(source, limit["pollutant"], other) for other in months_around]
        roof = self.roof_lb_per_ton(source, limit["pollutant"], month) or next(filter(None, reversed(tests)), None)
        return roof and fmean(roof) + (0 if limit.get("scope") == "roof" else stacks)

    def further_answer(self, source, limit, month):
        months = [each for each in YEAR if limit.get("from", date.min) <= first_day(each) <= first_day(month)]
        sources = [source]
        if limit.get("scope") == "plant":
            sources = [each for each in self.settings["sources"] if limit["pollutant"] in each["pollutants"]]
        if limit.get("period") == "calendar_year":
            return (True, self.weighed(sources, limit, months)) if month == YEAR[-1] else (False, None)
        if limit.get("scope") == "plant":
            lines = [each for each in sources if each["kind"] != "bake_furnace"]
            is_due = any(self.roof_lb_per_hour(line, limit["pollutant"], month) for line in lines)
            return is_due, self.weighed(sources, limit, [month]) if is_due else None
        if limit.get("period") == "rolling_12":
            figures = [self.past(source, limit, each) for each in months]
            figures += [self.month_figure(source, limit, each) for each in months if each in self.months_of(source)]
            known = [figure for figure in figures if figure is not None]
            return bool(known), fmean(known) if known else None
        figure = self.month_figure(source, limit, month)
        return figure is not None, figure

    def month(self, month):
        """Return each limit's verdict and figure, by source, pollutant and name. A main limit's name is None."""
        answers = {}
        for source in (source for source in self.settings["sources"] if month in self.months_of(source)):
            is_rounded = source.get("rounding") == "limit_digits"
            mains = [self.main_limit(source, pollutant, month) for pollutant in source["pollutants"]]
            for limit in mains:
                figure = self.month_figure(source, limit, month)
                answer = ("not_due", None) if figure is None else (verdict(figure, limit, is_rounded), figure)
                answers[source["id"], limit["pollutant"], None] = answer
            for limit in (extra for extra in source["extra_limits"] if extra not in mains):
                if limit.get("from", date.min) <= first_day(month) <= limit.get("until", date.max):
                    limit = {"pollutant": "tf"} | limit
                    is_due, figure = self.further_answer(source, limit, month)
                    answer = (verdict(figure, limit, is_rounded), figure) if is_due else ("not_due", None)
                    answers[source["id"], limit["pollutant"], limit["name"]] = answer
        return answers

    def half_year_mean(self, source, pollutant, months):
        stacks = self.stacks(source, self.main_limit(source, pollutant, months[-1]), months[-1])
        if source["kind"] == "bake_furnace":
            return stacks
        return fmean(rate for month in months for rate in self.roof_lb_per_ton(source, pollutant, month)) + stacks

    def half_year(self):
        """Return the verdict and figure of each limit that is judged on the mean of the second half-year."""
        answers = {}
        for source in self.settings["sources"]:
            months = self.months_of(source)
            for pollutant in {"tf", "pm"} & set(source["pollutants"]):
                limit = self.main_limit(source, pollutant, months[-1])
                tested = [month for month in months if self.month_figure(source, limit, month) is not None]
                if limit["rule"].startswith("subpart_ll") or tested != months:
                    limits = [self.main_limit(source, pollutant, month) for month in tested]
                    strictest = min(limits, key=lambda each: float(each.get("lb_per_ton") or 2 * each["kg_per_mg"]))
                    figure = self.half_year_mean(source, pollutant, months)
                    is_rounded = source.get("rounding") == "limit_digits"
                    answers[source["id"], pollutant] = verdict(figure, strictest, is_rounded), figure
        for group in self.settings["averaging_groups"]:
            answers[group["id"], group.get("pollutant", "tf")] = self.group_answer(group)
        return answers

    def group_answer(self, group):
        lines = [source for source in self.settings["sources"] if source["id"] in group["sources"]]
        start = group.get("from") or max(min(limit["from"] for limit in line["limits"]) for line in lines)
        rates, tons = [], []
        for line in lines:
            months = [month for month in self.months_of(line) if first_day(month) >= start]
            rates.append(self.half_year_mean(line, group.get("pollutant", "tf"), months))
            tons.append(sum(self.tons(line, month) for month in months))
        figure = fmean(rates, tons)
        return verdict(figure, {"lb_per_ton": group.get("lb_per_ton") or CWPB1_GROUPS[len(lines)]}), figure
