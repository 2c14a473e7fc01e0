"""Tells from a form whether its `t` or its `tons` are tonnes. What nothing shows is asked."""

import re

from pipeline.intake.proposals.drafts import Draft
from pipeline.intake.proposals.evidence import Evidence, Spot
from pipeline.intake.values.spelling import BARE_TONS, FAMILIES
from pipeline.intake.values.stated_units import as_unit
from pipeline.intake.words.vocabulary import terms_in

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
    tab = evidence.page.tab
    said = {term for cell in tab.texts for term in terms_in(cell.text)} & {"metric", "short_ton"}
    said |= evidence.terms & {"metric", "short_ton"}
    if len(said) == 1:
        return "tonnes" if said == {"metric"} else "short tons"
    units = {as_unit(field.unit) for table in tab.tables for field in table.fields}
    has_kilograms = any(unit.startswith("kg") for unit in units)
    has_pounds = any(unit.startswith("lb") for unit in units)
    if mass in ("t", "T") and not has_pounds and evidence.settings.tons is None:
        is_metric = (
            has_kilograms
            or evidence.settings.units.metric
            or not evidence.settings.timezone.startswith(("America/", "US/"))
        )
        return "tonnes" if is_metric else None
    if mass == "t" and has_kilograms and not has_pounds:
        return "tonnes"
    return "short tons" if has_pounds and not has_kilograms and evidence.settings.tons is None and mass != "t" else None
