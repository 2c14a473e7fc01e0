"""How headers and units are spelled, and what each unit is in English units."""

import re
import unicodedata
from functools import lru_cache

from pipeline.methods import units
from pipeline.methods.pollutants import DSCM_PER_NM3

Conversion = tuple[float, float]  # factor and offset
BARE_TONS: Conversion = (0, 0)  # short or metric: only plant.toml can say

_SYMBOLS = str.maketrans({"μ": "u", "/": "per", "%": "pct", "δ": "d", "#": "no", "º": "", "˚": ""})
_READABLE = {
    "per": "/",
    "^u(?=g)": "µ",
    "(?<=short)t|(?<=metric)t": " t",
    "hg$": "Hg",
    "pa$": "Pa",
    "h2o$": "H2O",
    "^f$": "°F",
    "^c$": "°C",
    "^pct$": "%",
}


@lru_cache(maxsize=8192)
def squash(header: str) -> str:
    """`Meter temp (°F)` and `meter_temp_f` are both `metertempf`."""
    if re.search("[ÂÎ]", header):  # UTF-8 that has been through Windows-1252
        header = header.encode("cp1252", "ignore").decode("utf-8", "ignore")
    plain = unicodedata.normalize("NFKD", header.replace("º", "")).lower().translate(_SYMBOLS)
    return (
        "".join(character for character in plain if character.isalnum())
        .replace("aluminium", "aluminum")
        .replace("delta", "d")
    )


def readable(unit: str) -> str:
    """Return a squashed unit, as a person would write it."""
    for squashed, written in _READABLE.items():
        unit = re.sub(squashed, written, unit)
    return unit


def _family(*groups: tuple[str, float | Conversion]) -> dict[str, Conversion]:
    return {
        spelling: by if isinstance(by, tuple) else (by, 0) for spellings, by in groups for spelling in spellings.split()
    }


def _each(unit: str) -> str:
    return " ".join(f"{unit}per{what}" for what in ("sample", "filter", "cassette", "pad"))


def _per_hour(family: dict[str, Conversion]) -> dict[str, Conversion]:
    return {f"{unit}per{hour}": by for unit, by in family.items() for hour in ("hour", "hr", "h")}


_SENSOR_SPELLINGS = {
    "ft/min": "ftpermin ftmin fpm feetperminute feetpermin ftperminute",
    "m/min": "mpermin mmin metersperminute metresperminute meterspermin",
    "m/s": "mpers ms mps ms1 mpersec meterspersecond metrespersecond meterpersecond meterspersec",
    "mph": "mph milesperhour miperh miperhr",
    "degF": "f degf degreesf fahrenheit degreesfahrenheit",
    "degC": "c degc degreesc celsius degreescelsius",
    "inHg": "inhg incheshg inchesofmercury inchhg",
    "mmHg": "mmhg torr",
    "hPa": "hpa mbar mb millibar millibars",
    "kPa": "kpa",
    "km/h": "kmperh kmh kph kmperhr kilometersperhour",
    "knots": "knots kt kn",
    "ft/s": "ftpers fps ftpersec feetpersecond",
    "cm/s": "cmpers cmpersec",
    "K": "k kelvin degk",
    "Pa": "pa",
    "psi": "psi psia",
}
SENSOR_UNIT_SPELLINGS = {spelling: unit for unit, text in _SENSOR_SPELLINGS.items() for spelling in text.split()}


def _like_a_sensor(kind: str) -> dict[str, Conversion]:
    return _family(*((_SENSOR_SPELLINGS[unit], by) for unit, by in units.SENSOR_UNITS[kind].items()))


_LB = 1 / units.LB_PER_TON
_FT3_PER_L = units.FT3_PER_M3 / 1000
_TONS = _family(
    ("shorttons shortton ustons st", 1),
    ("tonnes tonne metrictons metricton metrictonnes mt mg", units.TONS_PER_TONNE),
    ("kg kilograms", units.TONS_PER_TONNE / 1000),
    ("lb lbs pounds", _LB),
    ("tons ton t", BARE_TONS),
)

_INHG_PER_KPA = units.SENSOR_UNITS["barometer"]["kPa"][0]
_VACUUM_GAUGES = _family(("bar", 100 * _INHG_PER_KPA), ("cmhg", 10 / units.MM_PER_IN))

# By the suffix of the column's own name.
FAMILIES: dict[str, dict[str, Conversion]] = {
    "short_tons_per_hour": _per_hour(_TONS)
    | {"tph": BARE_TONS}
    | {f"{unit}perday": (factor / 24, 0) for unit, (factor, _) in _TONS.items()},
    "short_tons": _TONS | {f"{unit}perday": by for unit, by in _TONS.items()},
    "lb_per_hour": _per_hour(_family(("lb lbs", 1), ("kg", units.LB_PER_KG), ("g", units.LB_PER_KG / 1000)))
    | _family(("gpers gpersec", 3.6 * units.LB_PER_KG), ("gpermin", 0.06 * units.LB_PER_KG)),
    "lb_per_ton": _family(
        ("lbperton lbsperton lbpershortton lbperst", 1),
        ("kgpermg kgpert kgpertonne kgpermt kgpermetricton kgpermetrictonne", units.LB_PER_TON_PER_KG_PER_MG),
        ("gpert gpertonne", units.LB_PER_TON_PER_KG_PER_MG / 1000),
    ),
    "dscf_per_hour": _per_hour(
        _family(("dscf", 1), ("dscm", units.FT3_PER_M3), ("nm3", units.FT3_PER_M3 * DSCM_PER_NM3))
    )
    | _family(("dscfm", 60)),
    "mg_per_nm3": _family(
        ("mgpernm3", 1),
        ("ugpernm3", 1e-3),
        ("mgperdscm", DSCM_PER_NM3),
        ("ugperdscm", DSCM_PER_NM3 / 1000),
        ("grperdscf", units.MG_PER_GRAIN * units.FT3_PER_M3 * DSCM_PER_NM3),
    ),
    "mg_per_ml": _family(("mgperml", 1), ("gperml", 1000)),
    "mg": _family(("mg milligrams", 1), ("g grams", 1000), ("ug micrograms", 1e-3)),
    "ug_per_ml": _family(("ugperml ugml mgperl mgl gperm3 ppm", 1), ("mgperml", 1000), ("ugperl ppb", 1e-3)),
    "ug": _family((f"ug mcg micrograms {_each('ug')}", 1), (f"mg milligrams {_each('mg')}", 1000)),
    "ml": _family(("ml", 1), ("l", 1000)),
    "ft3": _family(
        ("ft3 cf cuft acf dcf dacf cubicfeet", 1),
        ("m3 cubicmeters cubicmetres", units.FT3_PER_M3),
        ("l liters dm3", _FT3_PER_L),
    ),
    "ft2": _family(("ft2 sqft", 1), ("m2", units.FT2_PER_M2)),
    "cfm": _family(
        ("cfm acfm ft3permin cfpermin cuftpermin", 1),
        ("lperh lperhr", _FT3_PER_L / 60),
        ("cfh ft3perh ft3perhr", 1 / 60),
        ("m3perh m3perhr", units.FT3_PER_M3 / 60),
        ("lpermin lpm lmin litersperminute", _FT3_PER_L),
        ("mlpermin ccpermin cm3permin ccm", _FT3_PER_L / 1000),
        ("m3permin", units.FT3_PER_M3),
    ),
    "f": _like_a_sensor("temperature") | {"k": (1.8, -459.67)},
    "inhg": _like_a_sensor("barometer") | _VACUUM_GAUGES,
    "inh2o": _family(("inh2o inchesh2o inwc inwg inh20", 1), ("mmh2o mmwc mmwg mmh20", 1 / units.MM_PER_IN)),
    "in": _family(("in inches", 1), ("ft", 12), ("mm", 1 / units.MM_PER_IN), ("m", 12 * units.FT_PER_M)),
    "min": _family(("min mins minutes", 1), ("h hr hrs hours", 60)),
    "delta_c": _family((f"{_SENSOR_SPELLINGS['degC']} k", 1), (_SENSOR_SPELLINGS["degF"], 1 / 1.8)),
    "g": _family(("g grams", 1)),
    "pct": _family(("pct percent", 1)),
}
ANY_UNIT = {spelling for family in FAMILIES.values() for spelling in family} | {
    *SENSOR_UNIT_SPELLINGS,
    *(
        "s",
        "sec",
        "seconds",
        "bar",
        "gal",
        "cm",
        "scf",
        "dscf",
        "cfh",
        "longtons",
        "ng",
        "ugperm3",
        "mgperm3",
        "mgperkg",
        "mgperrm3",
        "rm3",
        "nm3",
        "sm3",
        "dscm",
        "rm3perh",
        "ka",
        "mv",
    ),
}
