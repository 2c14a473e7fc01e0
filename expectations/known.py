"""What plant.toml defines, and the criteria that hold a sheet's ids to it."""

from collections.abc import Mapping
from dataclasses import dataclass

from expectations.suite import Criterion, between, one_of, positive

LARGEST = 1e9  # keeps every product of inputs finite


@dataclass(frozen=True)
class Known:
    """What plant.toml defines. Devices and rooms are by source, checks by kind of instrument."""

    sources: tuple[str, ...]
    furnaces: tuple[str, ...]
    instruments: tuple[str, ...]
    meters: tuple[str, ...]
    devices: Mapping[str, tuple[str, ...]]
    rooms: Mapping[str, tuple[str, ...]]
    manifolds: tuple[str, ...]
    in_rooms: tuple[str, ...]  # the sources whose runs must name a room
    pollutants: Mapping[str, tuple[str, ...]]
    checks: Mapping[str, tuple[str, ...]]


Criteria = tuple[Criterion, ...]


def defined(column: str, what: str, ids: tuple[str, ...], source: str | None = None) -> Criterion:
    says = f"is not {what} in plant.toml, which has: {', '.join(ids) or 'none'}. Correct it, or map it under [ids]"
    return one_of(column, ids, says=says, when=("source", (source,)) if source else None)


def pollutant_listed(known: Known) -> Criteria:
    """Sources that list the same pollutants share a criterion."""
    by_list = {
        pollutants: tuple(source_id for source_id, other in known.pollutants.items() if other == pollutants)
        for pollutants in known.pollutants.values()
    }
    says = "is not among the source's pollutants in plant.toml"
    return tuple(
        one_of("pollutant", pollutants, says=says, when=("source", sources)) for pollutants, sources in by_list.items()
    )


def of_a_stack(known: Known) -> Criteria:
    return (
        defined("source", "a source", known.sources),
        *(
            defined("device", f"a primary device of {source_id}", devices, source_id)
            for source_id, devices in known.devices.items()
        ),
        positive("production_short_tons_per_hour", 1e4, "ton/h"),
        between("stacks_represented", 1, 1000),
    )
