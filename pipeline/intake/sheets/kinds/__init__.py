"""The kinds of sheet: their columns, other spellings of them, their keys, and what sets each apart."""

from pipeline.intake.sheets.kinds.fluoride import FLUORIDE_KINDS, QC_KINDS
from pipeline.intake.sheets.kinds.kind import Column, Kind
from pipeline.intake.sheets.kinds.other_pollutants import OTHER_KINDS
from pipeline.settings.plant import Settings

__all__ = ["CALIBRATION_KINDS", "FIELD_SHEET_KINDS", "KINDS", "QC_KINDS", "SYNONYMS", "Column", "Kind", "kinds_of"]

KINDS = {kind.name: kind for kind in (*FLUORIDE_KINDS, *OTHER_KINDS)}

# Other words for a choice, by column.
SYNONYMS = {
    "fraction": {"part": "particulate", "particulates": "particulate", "gas": "gaseous", "hf": "gaseous"},
    "technique": {"ise": "electrode", "sie": "electrode", "specific_ion_electrode": "electrode", "auto": "automated"},
    "kind": {"std": "standard", "check_standard": "check", "ccv": "check", "crucible_blank": "blank"},
    "stage": {"found": "as_found", "left": "as_left", "asfound": "as_found", "asleft": "as_left"},
    "check": {"change_out": "changeout", "replaced": "replace", "repaired": "repair", "dh": "dh_at"},
    "pollutant": {
        **dict.fromkeys(("particulate", "particulate_matter", "filterable_pm"), "pm"),
        **{"mercury": "hg", "carbonyl_sulfide": "cos", "polycyclic_organic_matter": "pom", "acid_mist": "h2so4"},
        **{"sulfur_dioxide": "so2", "sulphur_dioxide": "so2", "nitrogen_oxides": "nox", "no2": "nox"},
    },
    "method": {"method_13a": "13a", "method_13b": "13b"},
}


FIELD_SHEET_KINDS = tuple(kind.name for kind in KINDS.values() if kind.is_a_field_sheet)
CALIBRATION_KINDS = tuple(kind.name for kind in KINDS.values() if kind.is_a_calibration)


def kinds_of(settings: Settings) -> list[Kind]:
    return [kind for kind in KINDS.values() if not kind.pollutants or set(kind.pollutants) & set(settings.pollutants)]
