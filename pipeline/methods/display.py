"""The units in which a plant reads its figures. The calculation itself stays in the methods' English units."""

import re
from dataclasses import dataclass

from pipeline.base.text import figure
from pipeline.methods import units

_M3 = 1 / units.FT3_PER_M3
_KG = 1 / units.LB_PER_KG
_TONNE = 1 / units.TONS_PER_TONNE
# An English unit's metric one, and the factor into it.
_METRIC = {
    "lb/ton": ("kg/Mg", 1 / units.LB_PER_TON_PER_KG_PER_MG),
    "lb/h": ("kg/h", _KG),
    "lb": ("kg", _KG),
    "ton/h": ("t/h", _TONNE),
    "tons": ("t", _TONNE),
    "ft/min": ("m/s", 1 / (60 * units.FT_PER_M)),
    "ft/s": ("m/s", 1 / units.FT_PER_M),
    "ft": ("m", 1 / units.FT_PER_M),
    "ft²": ("m²", 1 / units.FT2_PER_M2),
    "ft³": ("m³", _M3),
    "scf": ("scm", _M3),
    "dscf": ("dscm", _M3),
    "dscf/h": ("dscm/h", _M3),
    "dscfm": ("dscm/min", _M3),
    "acfm": ("m³/min", _M3),
    "cfm": ("L/min", 1000 * _M3),
    "µg/dscf": ("µg/dscm", units.FT3_PER_M3),
    "µg/ft³": ("µg/m³", units.FT3_PER_M3),
    "inHg": ("kPa", units.HPA_PER_INHG / 10),
    "inH2O": ("mmH2O", units.MM_PER_IN),
    "in": ("mm", units.MM_PER_IN),
    "°F": ("°C", 1 / 1.8),
}
_NAMES = "|".join(sorted(map(re.escape, _METRIC.keys() - {"in"}), key=len, reverse=True))
_QUANTITY = re.compile(rf"(?<![\w.,-])(-?\d+(?:,\d{{3}})*(?:\.\d+)?(?:e[+-]\d+)?) ({_NAMES})(?![\w/²³])")


@dataclass(frozen=True)
class Units:
    metric: bool = False

    def name(self, unit: str) -> str:
        return _METRIC[unit][0] if self.metric and unit in _METRIC else unit

    def value(self, english: float, unit: str) -> float:
        if not self.metric or unit not in _METRIC:
            return english
        return units.from_english(english, "degC") if unit == "°F" else english * _METRIC[unit][1]

    def number(self, english: float | None, unit: str, digits: int = 4) -> str:
        return "–" if english is None else figure(self.value(english, unit), digits)

    def quantity(self, english: float, unit: str, digits: int = 4) -> str:
        return f"{self.number(english, unit, digits)} {self.name(unit)}".strip()

    def emission(self, english: float | None, limit: float | None = None, unit: str = "lb/ton") -> str:
        """Return three decimals, or as many more as it takes for a figure over its limit not to look equal to it."""
        if english is None:
            return "–"
        value = self.value(english, unit)
        limit = limit and self.value(limit, unit)
        decimals = 3 if abs(value) >= 0.1 or not value else 4
        if limit is not None and round(value, 9) > limit:
            while round(value, decimals) <= limit:  # at this many decimals it would look as if it complied
                decimals += 1
        return f"{value:.{decimals}f}"

    def text(self, message: str) -> str:
        """Put the figures of one of potwatch's own messages in these units. It is never used on a person's words."""
        if not self.metric:
            return message
        return _QUANTITY.sub(lambda found: self.quantity(float(found[1].replace(",", "")), found[2]), message)


ENGLISH = Units()
METRIC = Units(metric=True)
