"""Proposes how to read a tester's summary of stack runs."""

from pipeline.intake.layouts.around import pollutant_around
from pipeline.intake.proposals.drafts import Draft, all_of
from pipeline.intake.proposals.evidence import Evidence, Spot, first_of, of_shape, preferring, spread_names
from pipeline.intake.proposals.tons import settle_tons
from pipeline.intake.tabs.tables import FormTable
from pipeline.intake.values.stated_units import as_unit, is_of, split_unit
from pipeline.intake.words.vocabulary import terms_in

MOST_RUNS = 60


def propose_stacks(evidence: Evidence) -> list[Draft]:
    drafts = (_of_table(table, evidence) for table in evidence.tables if len(table.data) <= MOST_RUNS)
    return [draft for draft in drafts if draft]


def _of_table(table: FormTable, evidence: Evidence) -> Draft | None:
    """Propose how to read a table of stack runs, if this is one."""
    spots = evidence.spots(table)
    rates = [spot for spot in spots if _is_a_fluoride_rate(spot, evidence)]
    if not rates or _mixes_quantities(table):
        return None
    with_labels = [*spots, *evidence.labels_outside([table])]
    source = evidence.source_among(with_labels)

    draft = Draft("stack_results", evidence.page, table)
    draft.take("run_label", _run_label(spots))
    draft.take("source", source, repeat=source and source.has_gaps)
    _take_device(draft, spots, source, evidence)
    _take_date(draft, with_labels)
    _take_rate(draft, rates, evidence)
    _take_production_rate(draft, with_labels, evidence)
    if not table.across:
        analytes = [spot for spot in spots if spot.shape != "number" and spot.named.own_terms == {"analyte"}]
        draft.take("pollutant", first_of(analytes))
    draft.take_status(spots)
    return draft


def _take_date(draft: Draft, spots: list[Spot]) -> None:
    dates = preferring(
        [spot for spot in of_shape(spots, "date") if not spot.is_called("reported", "due", "analyzed", "received")],
        lambda spot: spot.table,
        lambda spot: spot.moment != "end",
        lambda spot: spot.has("run", "sampled"),
    )
    if dates:
        draft.take("date", dates[0], repeat=dates[0].has_gaps)
    else:
        draft.ask("date", "Where is the date of each run?")


def _take_production_rate(draft: Draft, spots: list[Spot], evidence: Evidence) -> None:
    rates = [spot for spot in spots if _is_a_production_rate(spot)]
    if not rates:
        return
    first = rates[0]
    if draft.spread and len(rates) > 1:  # each stack has its own, under the same header
        draft.columns["production"] = split_unit(first.named.layers[-1])[0]
    else:
        draft.take("production", first, repeat=first.has_gaps)
    settle_tons(draft, "production", first, first.unit, evidence)


def _is_a_fluoride_rate(spot: Spot, evidence: Evidence) -> bool:
    if spot.shape != "number" or spot.table is None or spot.is_called("limit", "budget", "inlet", "uncertainty"):
        return False
    if spot.is_called("metal", "other_material") and not spot.is_called("fluoride", "emission"):
        return False
    if spot.has("roof", "inlet") or not is_of(
        "lb_per_hour", evidence.unit_of(spot, "lb_per_hour") if spot.has("emission", "fluoride") else spot.unit
    ):
        return False
    named = pollutant_around(evidence.at(spot.table), spot.field).text
    is_only_particulate = (
        spot.is_called("particulate")
        and not spot.has("fluoride", "gaseous")
        and not _has_gaseous_beside(spot, evidence)
    )
    return named in ("", "tf") and not is_only_particulate


def _has_gaseous_beside(spot: Spot, evidence: Evidence) -> bool:
    others = evidence.spots(spot.table) if spot.table else []
    has_fluorides_own = any(
        other.has("particulate") and other.has("fluoride") and other.unit == spot.unit for other in others
    )
    return not has_fluorides_own and any(other.has("gaseous") and other.unit == spot.unit for other in others)


def _mixes_quantities(table: FormTable) -> bool:
    """Return whether a table's records are quantities with a unit each, so that it is meant the other way round."""
    return any(len({as_unit(cell.text) for cell in table.values(field)}) > 1 for field in table.unit_fields)


def _run_label(spots: list[Spot]) -> Spot | None:
    fitting = [spot for spot in spots if spot.shape in ("code", "number") and not spot.unit]
    called_so = [
        spot for spot in fitting if "run" in spot.named.own_terms and spot.named.own_terms <= {"run", "id", "sampled"}
    ]
    return first_of(called_so or [spot for spot in fitting if spot.share(lambda text: "run" in terms_in(text)) > 0.6])


def _take_device(draft: Draft, spots: list[Spot], source: Spot | None, evidence: Evidence) -> None:
    worded = [spot for spot in spots if spot.is_worded and not spot.has("remark")]
    naming = [spot for spot in worded if spot.share(evidence.names.devices_in) > 0.5]
    called_so = [spot for spot in worded if spot.named.own_terms & {"device", "stack"} and spot is not source]
    line_count = len(source.distinct) if source and source.table else 1
    unknown = [spot for spot in called_so if len(spot.distinct) > line_count]
    device = first_of(naming or unknown)
    draft.take("device", device, repeat=device and device.has_gaps)


def _is_the_whole(spot: Spot) -> bool:
    return spot.has("gaseous") == spot.has("particulate") or spot.named.own_terms >= {"total", "fluoride"}


def _take_rate(draft: Draft, rates: list[Spot], evidence: Evidence) -> None:
    """Pick the total fluoride's rate, or else the sum of its two fractions."""
    rates = preferring(rates, lambda spot: not spot.is_called("mean"))
    wholes = preferring(
        [spot for spot in rates if _is_the_whole(spot)],
        lambda spot: spot.has("total"),
        lambda spot: spot.has("fluoride"),
    )
    in_one_unit = [spot for spot in rates if as_unit(spot.unit) == as_unit(rates[0].unit)]
    if wholes and len({as_unit(spot.unit) for spot in wholes}) == len(wholes):
        draft.take("fluoride", preferring(wholes, lambda spot: as_unit(spot.unit).startswith(("kg", "lb")))[0])
    elif wholes and _each_names_its_own_stack(wholes, evidence):
        draft.spread = spread_names(wholes)
        draft.columns["fluoride"] = {"spread": "cell"}
    elif not wholes and sorted(spot.has("gaseous") for spot in in_one_unit) == [False, True]:
        draft.columns["fluoride"] = all_of(in_one_unit, "sum", draft.table)
    else:
        draft.ask("fluoride", "Where is each run's emission rate of total fluoride?", rates)


def _each_names_its_own_stack(rates: list[Spot], evidence: Evidence) -> bool:
    names = [spot.named.name for spot in rates]
    named = {(*evidence.names.sources_in(name).sources, *evidence.names.devices_in(name)) for name in names}
    return len(named) == len(rates) and () not in named


def _is_a_production_rate(spot: Spot) -> bool:
    is_a_rate = spot.is_in("short_tons_per_hour") and spot.shape == "number"
    is_metal = spot.is_called("metal") or as_unit(spot.unit).startswith(("t", "short", "metric"))
    return is_a_rate and is_metal and not spot.is_called("fluoride", "budget", "other_material", "limit")
