"""The catalogue of checks: a stable id, a severity, a citation, plain words, and what to do."""

from dataclasses import dataclass
from typing import Literal

Severity = Literal["void", "wait", "hold", "note"]


@dataclass(frozen=True)
class Check:
    severity: Severity
    title: str
    citation: str
    message: str


_DECISION = "potwatch decision"
# fmt: off
CHECKS = {
    # The run
    "run.duration": Check("void", "Run too short", "Method 14A §8.2",
        "The run sampled for {value} hours, and {bound} are required. Make a make-up run."),
    "run.cassette_count": Check("void", "Too few cassettes", "Method 14A §8.2",
        "{value} cassettes can be used, and {bound} are required. Make a make-up run."),
    "run.voided": Check("void", "Voided by a person", _DECISION,
        "Voided by {by}: {reason}"),
    "run.overlap": Check("hold", "Runs overlap", _DECISION,
        "The run overlaps {other} in time. Correct the run sheet, or void one of them."),
    "run.volume_balance": Check("hold", "Combined cassettes drew unequal volumes", "Method 14A §9.1",
        "The lab combined cassettes whose volumes lie up to {value}% from their mean, and {bound}% is allowed. "
        "Waive this with a reason, or void the run."),
    "run.cycle": Check("hold", "Run shorter than the operating cycle", "40 CFR 63.848(a)",
        "The run sampled for {value} hours of a {bound}-hour operating cycle. Waive this, or void the run."),
    "run.month_end": Check("note", "Run ends in the next month", _DECISION,
        "The run ends on {last_day}. It counts in the month in which it started."),
    "run.method": Check("note", "Run by the other roof method", "40 CFR 60.195(b)",
        "This is a Method {used} run, and the source's roof_method is {stated}. It counts; "
        "make sure that the agency accepts the method."),
    "room.missing": Check("wait", "A sampled room has no run sheet", "40 CFR 63.849(d)",
        "The run's rows do not fit the sampled rooms in plant.toml: see {rooms}. Each sampled room needs one row, "
        "under the same run id."),
    "checks.not_run": Check("wait", "Acceptance checks have not run", _DECISION,
        "Great Expectations has not judged these facts, so they do not count yet. Run `potwatch run`."),
    "value.unusual": Check("hold", "Unusually high value", _DECISION,
        "{what} is {value} {unit}, about ten times the usual. Look for a slipped decimal point or a wrong unit; "
        "correct it, or waive this."),
    # Cassettes and the meter
    "cassette.missing": Check("wait", "Cassette rows missing", "Method 14A §8.4",
        "The run sheet says {expected} cassettes, and the cassette sheet has {found}. Send the rest, "
        "or correct the count."),
    "cassette.lost": Check("note", "Cassette lost", _DECISION,
        "The lab reports {cassettes} lost. The sample is left out, with its share of the volume."),
    "leak.unchecked": Check("hold", "No leak check", "Method 14A §8.3.2",
        "There is no post-test leak rate for {what}. Send it, or waive this."),
    "leak.rate": Check("note", "Leak above the allowed rate", "Method 14A §8.3.2, §12.4",
        "{what} leaked {leak_cfm} cfm, and {allowed_cfm} is allowed. {outcome}"),
    "leak.vacuum": Check("hold", "Leak check at too low a vacuum", "Method 14A §8.3.2",
        "The leak check of {cassettes} was not above the run's highest vacuum, {max_inhg} inHg. "
        "Correct the sheet, or waive this."),
    "meter.drift": Check("hold", "Gas meter drifted", "Method 5, post-test calibration",
        "The meter's Y went from {before} to {after}, more than {max_pct}%. The smaller one is used. "
        "Look into the meter, then waive this."),
    "meter.factor_missing": Check("wait", "No gas meter calibration", "Method 14A §10.1.1",
        "{meter} has no passing calibration on or before {day}. Send its calibration."),
    "pressure.missing": Check("wait", "No barometric pressure", "Method 14A §6.1.3",
        "The run sheet has no pressure and no barometer has a reading in the run. Send either."),
    "pressure.sea_level": Check("note", "Pressure looks like sea level", "Method 14A §6.1.3",
        "{pressure_inhg} inHg looks like a sea-level or altimeter figure: about {expected_inhg} is usual at the "
        "plant's elevation. The method needs station pressure."),
    # The lab
    "lab.missing": Check("wait", "Lab results missing", "Method 14A §12.3.2",
        "There is no complete lab result for {what}. Ask the lab for it.{unmatched}"),
    "lab.unmatched": Check("note", "Lab results for unknown cassettes", _DECISION,
        "The lab reports {cassettes}, which the field sheet does not list. They are not used."),
    "lab.single_pad": Check("note", "Only one gaseous pad", "Method 14A §6.1.1",
        "The gaseous fraction is reported by pad, with one for each cassette. If a second is to come, wait for it."),
    "lab.qc_missing": Check("hold", "Lab QC missing", "Method 14A §9.1, §11",
        "Batch {name} has {value} {what}, and needs {bound}. Ask the lab for them, or waive this."),
    "lab.audit": Check("hold", "Lab audit out of range", "Method 14A §9.1",
        "The audits of batch {name} recovered {value}% on average, outside {bound}%. Have the lab investigate."),
    "lab.audit_levels": Check("hold", "Audits not low, medium and high", "Method 14A §9.1",
        "The audits of batch {name} fall in {value} of the {bound} thirds of the plant's audit range. "
        "Have the lab spread them, and waive this."),
    "lab.linearity": Check("hold", "Lab curve not linear", "Method 14A §11",
        "The standards of batch {name} correlate at {value}, under {bound}. Have the lab investigate."),
    "lab.check_standard": Check("hold", "Lab check standard out of range", "Method 14A §11.1",
        "A check standard of batch {name} read {value}% of its true value, outside {bound}%. "
        "Have the lab investigate."),
    "lab.blank": Check("hold", "Fluoride in the crucible blank", "Method 14A §4.3",
        "A blank of batch {name} read {value} µg/ml. Have the lab clean the crucible and repeat the blank."),
    "lab.non_detect": Check("note", "Non-detects", _DECISION,
        "{cassettes} had a non-detect, counted at {share}."),
    # Readings
    "readings.missing": Check("wait", "No roof readings", "Method 14 §8.1.2, §8.2",
        "No {what} has a valid reading in the run. Send the logger's file."),
    "velocity.coverage": Check("hold", "Too few usable anemometers", "Method 14 §6.1.2, §8.1.2",
        "{value} of the {bound} anemometers needed cover the run well enough ({coverage}). "
        "Send the missing readings, or waive this."),
    "temperature.coverage": Check("hold", "No usable temperature sensor", "Method 14 §8.2",
        "No temperature sensor covers the run well enough ({coverage}). Send the missing readings, or waive this."),
    "velocity.suspect": Check("hold", "Suspect anemometer", _DECISION,
        "{sensor} averaged {mean} ft/min, {why}. Inspect it; exclude it for the period, or waive this."),
    "readings.gap": Check("note", "Gaps in readings", "Method 14 §8.1.2, §8.2",
        "{sensor} has no valid reading in {empty} of {slots} slots."),
    "readings.excluded": Check("note", "Sensor excluded", _DECISION,
        "{sensor} was excluded for part or all of the run by {by}: {reason}"),
    "readings.settings": Check("hold", "Sensor settings changed since its readings were taken", _DECISION,
        "{sensor} was read as {then}, and plant.toml now says {now}. If the old setting was wrong, retract the "
        "logger file and drop it again. If it was right, waive this."),
    "velocity.flat": Check("note", "Flat anemometer trace", _DECISION,
        "{sensor} held one value for {hours} hours or more. Inspect it."),
    "velocity.reverse": Check("note", "Reverse flow", _DECISION,
        "{sensor} has {count} negative readings. They stay in the mean."),
    "readings.uneven": Check("hold", "Unevenly spaced readings", "Method 14 §6.1.3",
        "The readings of {sensor} are not on a constant interval, so their mean may be biased. "
        "Send an evenly sampled export, or waive this."),
    "calibration.lapsed": Check("hold", "Calibration lapsed during the run", "Method 14 §10.4; Method 14A §10.1",
        "{instrument} was {state} on {day}. Send the missing calibration, or waive this."),
    # Stack and manifold trains
    "train.duration": Check("void", "Run too short", "Method 14 §8.5.2; 40 CFR 60.195(b)(3)",
        "The train sampled for {value} hours, and {bound} are required. Repeat the run."),
    "train.volume": Check("void", "Sample too small", "40 CFR 60.195(b)(3)",
        "The train drew {value} dscf, and {bound} are required. Repeat the run."),
    "train.isokinetic": Check("hold", "Not isokinetic", "Method 5",
        "{name} sampled at {value}% of isokinetic, outside {bound}%. Void the run, or waive this with the "
        "agency's leave."),
    "train.traverse_missing": Check("wait", "Traverse missing", "Method 2",
        "{what} has {found} traverse points of {expected}, or no flow at any. Send the traverse sheet."),
    "train.nozzle_area": Check("hold", "Sub-run nozzles differ", "Method 14 §8.5.1",
        "The sub-runs' nozzle areas lie up to {value}% from their mean, and {bound}% is allowed. "
        "Waive this, or void the run."),
    "manifold.velocity": Check("wait", "No manifold anemometer readings", "Method 14 §12.2.1",
        "{sensor} has no positive mean during {what}, so the manifold's isokinetic ratio is unknown. "
        "Send its readings."),
    "manifold.factor": Check("note", "Manifold above isokinetic", "Method 14 §12.2.4.2",
        "The duct ran at {ratio_pct}% of the desired velocity, so the rate is multiplied by {factor}."),
    "stack.disagrees": Check("hold", "Contractor's figure disagrees", _DECISION,
        "The field sheets give {computed} lb/h and the contractor reports {reported}, more than {max_pct}% apart. "
        "The computed figure is used. Find the cause, then correct a sheet or waive this."),
    # The month
    "month.run_count": Check("wait", "Fewer than three valid runs", "Method 14A §8.2; 40 CFR 63.848(a)",
        "{valid} of the {required} runs required are valid. Complete the rest."),
    "month.run_pending": Check("wait", "A run awaits data", "Method 14A §8.2",
        "{runs} cannot be computed yet. Send what the run's findings ask for."),
    "month.run_spacing": Check("hold", "Runs not spread over the month", "40 CFR 63.847(b)(8)",
        "Of {runs}, {why}. Add a run, or record the approved schedule as a waiver."),
    "month.run_lengths": Check("hold", "Runs of unequal length", "Method 14 §8.5.2",
        "{run} lasted {hours} hours, more than {max_pct}% from the runs' mean of {mean_hours}. "
        "Waive this, or void the run."),
    "month.sensitive": Check("hold", "Verdict depends on a setting", _DECISION,
        "With standard flow, non-detects at their limit and no rounding, the total is {total} lb/ton and the verdict "
        "is worse. Confirm that the agency accepts the plant's settings, then waive this."),
    "month.voided_run": Check("hold", "Verdict depends on a voided run", _DECISION,
        "With {runs} the total is {total} lb/ton and the verdict is worse. Reinstate the run, or waive this with "
        "the grounds for leaving it out."),
    "month.conflict": Check("note", "An undecided conflict touches the month", _DECISION,
        "Conflict {conflicts} offers another value for data used here. Accept or reject it: `potwatch conflicts`."),
    "production.missing": Check("wait", "Tonnage missing", "40 CFR 60.195(b)(4); 63.847(e)(6)",
        "{what}. Send the production rows; a day with no production needs a row of 0."),
    "primary.missing": Check("wait", "No stack test", "40 CFR 63.847(d)(3)",
        "{device} has no stack run in or before this month. Send its results."),
    "primary.pending": Check("wait", "A stack run awaits data", "40 CFR 63.847(d)(3)",
        "Stack run {runs} cannot be computed yet. Send what the run's findings ask for."),
    "primary.stale": Check("hold", "Stack test out of date", "40 CFR 63.847(b); 60.194",
        "{why}. Test the stack, or record the approved schedule as a waiver."),
    "primary.none": Check("hold", "No scrubber stack is listed", "40 CFR 60.192; 63.847(e)(1)",
        "The limit covers roof and stacks together, and primary_devices is empty. List the devices, "
        "or set uncontrolled = true."),
    "furnace.run_count": Check("wait", "Fewer than three furnace runs", "40 CFR 63.848(c)",
        "{device} has {valid} of the {required} runs required in the test period. Complete the rest."),
    "limit.missing": Check("wait", "No limit in force", _DECISION,
        "No limit is in force on {day}. Add one to the source's limits in plant.toml."),
    "calibration.initial": Check("hold", "No initial performance check", "Method 14 §10.3",
        "{instruments} did not pass a check in the {days} days before the first test on {day}. "
        "Send the record, or waive this."),
    "half_year.open": Check("wait", "The half-year is not over", "40 CFR 63.847(d)(1)",
        "The half-year runs to {day}, so its figures are provisional."),
    "half_year.month": Check("wait", "A month is incomplete", "40 CFR 63.847(d)(1)",
        "The record is incomplete for {months}. See those months' findings."),
    # The site
    "site.production_basis": Check("hold", "Wrong production basis", "40 CFR 60.195(b)(4)(i); 63.847(e)(6)",
        "production_basis is {stated}, and Subpart {subpart} fixes {required}. Change it, or record the approval."),
    "site.anemometer_count": Check("hold", "Too few anemometers installed", "Method 14 §6.1.2",
        "{where} has {installed} of the {required} anemometers that its length calls for. "
        "Install more, or record the approved siting."),
    "site.cassette_span": Check("hold", "Cassette span too short", "Method 14A §2.1",
        "The cassettes of {where} span {span_ft} ft, and {required_ft} ft are required. "
        "Widen the span, or record the approved siting."),
    "site.anemometer_position": Check("hold", "No anemometer near the sampler", "Method 14 §6.1.2.3; 14A §8.3.3",
        "The nearest anemometer of {where} is {distance_m} m from the sampler's center, and {max_m} m is allowed. "
        "Move one, or record the approved siting."),
    "site.temperature_position": Check("hold", "No temperature sensor in the span", "Method 14A §8.3.3",
        "No temperature sensor of {where} lies within the sampler's span. Move one, or record the approved siting."),
    "site.manifold": Check("hold", "Manifold outside the method's dimensions", "Method 14 §6.2.1; Data Sheet 14a",
        "{what} is {value}, and the method asks for {required}. Correct plant.toml, or record the approved siting."),
    "site.manifold_unstated": Check("note", "Manifold facts not given", "Field Data Sheet 14a",
        "plant.toml does not give {keys}, so that part of the siting is not checked."),
    "site.nozzle_balance": Check("hold", "Manifold nozzles out of balance", "Method 14 §10.1; Data Sheet 14a",
        "Nozzle {nozzle} read {off_pct}% from the mean velocity head, and {max_pct}% is allowed. "
        "Rebalance the manifold."),
}
# fmt: on
