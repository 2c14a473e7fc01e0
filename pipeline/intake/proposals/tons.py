"""Tells from a form whether its `t` or its `tons` are tonnes. What nothing shows is asked."""

import re

from pipeline.intake.proposals.drafts import Draft
from pipeline.intake.proposals.evidence import Evidence, Spot
from pipeline.intake.values.spelling import BARE_TONS, FAMILIES
from pipeline.intake.values.stated_units import as_unit
from pipeline.intake.words.vocabulary import terms_in
from pipeline.settings.plant import Settings

_LEGEND = re.compile(r"(\S+) ?[=:] ?([^.;,]+)")


def legend_of(evidence: Evidence) -> dict[str, str]:
    """Return the units that a page explains, as in `TO = metric tonne`."""
    found = {}
    for cell in evidence.page.tab.texts:
        for written, meaning in _LEGEND.findall(cell.text):
            unit = as_unit(meaning.strip())
            if len(written) <= 4 and unit in FAMILIES["short_tons"] and FAMILIES["short_tons"][unit] != BARE_TONS:
                found[written] = "tonnes" if "metric" in terms_in(meaning) else meaning.strip()
    return found


def settle_tons(draft: Draft, column: str, spot: Spot, written: str, evidence: Evidence) -> None:
    """Put in a draft what a mass or a rate is in, where the form writes it in a way that could be either ton."""
    mass, _, time = written.replace("tph", "t/h").replace("TPH", "t/h").partition("/")
    mass = mass.split()[0] if mass.split() else ""
    legend = legend_of(evidence)
    known = as_unit(written)
    is_bare = BARE_TONS in (FAMILIES["short_tons"].get(known), FAMILIES["short_tons_per_hour"].get(known))
    if known and not is_bare:
        return
    meaning = legend.get(mass) or ("tonnes" if mass == "TO" else None)  # the code of ISO and SAP for the tonne
    if is_bare and meaning is None:
        meaning = _tons_of_the_form(mass, evidence)
    if meaning:
        draft.units[written] = f"{meaning}/{time}" if time else meaning
    elif is_bare and evidence.settings.tons is None:
        draft.ask(column, f"Is '{written}' in short tons or in tonnes?", [spot])


def _tons_of_the_form(mass: str, evidence: Evidence) -> str | None:
    """Return which ton a form means by `mass`, from its own words or else from its other units."""
    said = _tons_named_on(evidence)
    if said == {"metric"}:
        return "tonnes"
    if said == {"short_ton"}:
        return "short tons"

    units = {as_unit(field.unit) for table in evidence.page.tab.tables for field in table.fields}
    has_kilograms = any(unit.startswith("kg") for unit in units)
    has_pounds = any(unit.startswith("lb") for unit in units)
    if mass == "t" and has_kilograms and not has_pounds:
        return "tonnes"
    if evidence.settings.tons is not None:
        return None  # the plant's own setting decides
    if has_pounds:
        return None if has_kilograms or mass == "t" else "short tons"
    if mass in ("t", "T") and (has_kilograms or _is_in_a_metric_country(evidence.settings)):
        return "tonnes"
    return None


def _tons_named_on(evidence: Evidence) -> set[str]:
    terms = {term for cell in evidence.page.tab.texts for term in terms_in(cell.text)}
    return (terms | evidence.terms) & {"metric", "short_ton"}


def _is_in_a_metric_country(settings: Settings) -> bool:
    return settings.units.metric or not settings.timezone.startswith(("America/", "US/"))
