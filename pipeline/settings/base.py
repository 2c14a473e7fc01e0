"""What every table of plant.toml shares: metric twins, and no unknown keys."""

from decimal import Decimal
from difflib import get_close_matches
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints, model_validator

from pipeline.methods.units import FT2_PER_M2, FT_PER_M, MM_PER_IN, TONS_PER_TONNE

# A key's suffix, the suffix of its twin, and the factor from the twin.
TWINS = (
    ("_ft2", "_m2", FT2_PER_M2),
    ("_ft", "_m", FT_PER_M),
    ("_m", "_in", MM_PER_IN / 1000),
    ("_short_tons", "_tonnes", TONS_PER_TONNE),
    ("_short_tons_per_day", "_tonnes_per_day", TONS_PER_TONNE),
)


def _zone_name(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"{name!r} is not a time zone. Use a name such as America/Chicago, or Etc/GMT+6 for UTC−6 all year"
        ) from None
    return name


Id = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100)]
Positive = Annotated[float, Field(gt=0, le=1e9)]
Written = Annotated[Decimal, Field(gt=0, le=10**9)]  # keeps its digits
ZoneName = Annotated[str, AfterValidator(_zone_name)]


class SettingsTable(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _before(cls, given: Any) -> Any:
        return cls.known_keys_in_one_unit(given)

    @classmethod
    def known_keys_in_one_unit(cls, given: Any) -> Any:
        """Refuse an unknown key, naming the nearest known one, and turn each metric twin into its English key."""
        if not isinstance(given, dict):
            return given
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        keys = list(fields)
        twins = {
            key.removesuffix(suffix) + twin: (key, factor)
            for key in keys
            for suffix, twin, factor in TWINS
            if key.endswith(suffix)
        }
        table = {}
        for name, value in given.items():
            if name in twins:
                key, factor = twins[name]
                if key in given:
                    raise ValueError(f"give {key} or {name}, not both")
                if isinstance(value, bool) or not isinstance(value, int | Decimal):
                    raise ValueError(f"{name} must be a number, without quotes")
                table[key] = float(value) * factor
            elif name in keys:
                if isinstance(value, bool) and "bool" not in str(fields[name].annotation):
                    raise ValueError(f"{name} takes a value, not true or false")
                table[name] = value
            else:
                nearest = get_close_matches(name.lower(), [*keys, *twins], n=1, cutoff=0)[0]
                raise ValueError(f"unknown key {name!r}. The nearest known one is {nearest!r}")
        return table


def exactly_one(table: BaseModel, *keys: str) -> None:
    if sum(getattr(table, key) is not None for key in keys) != 1:
        raise ValueError(f"give exactly one of {', '.join(keys)}")


def require(table: BaseModel, *keys: str, why: str) -> None:
    if absent := [key for key in keys if getattr(table, key) is None]:
        raise ValueError(f"{', '.join(absent)} must be given {why}")
