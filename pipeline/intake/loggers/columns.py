"""Where a table of readings has its stamps, its values and the marks beside them."""

from dataclasses import dataclass, field
from itertools import chain

from pipeline.intake.tables.table import Row
from pipeline.intake.values.marks import Role
from pipeline.intake.values.zones import Clock
from pipeline.settings.plant import Instrument


@dataclass
class LoggerColumns:
    form: str
    header: Row
    header_rows: list[Row]  # with the units and processing lines, where there are any
    stamp: tuple[int, ...]  # one column, or the date's and the time's
    clock: Clock | None  # where the file names one for all its rows
    sensors: list[Instrument]
    columns: dict[str, int] = field(default_factory=dict)  # each sensor's values
    sensor_column: int | None = None  # in the long form
    extra_columns: dict[tuple[Role, str], list[int]] = field(default_factory=dict)  # by sensor; "" is the stamp
    ignored: list[str] = field(default_factory=list)
    date_order: str | None = None  # where the header spells it out

    def marks(self, role: Role, sensor_id: str = "") -> list[int]:
        return self.extra_columns.get((role, sensor_id), [])

    @property
    def indexes(self) -> list[int]:
        """The columns to read. The last two tell a row that is too short or too long."""
        width = len(self.header.cells)
        named = {*self.stamp, *self.columns.values(), *chain(*self.extra_columns.values()), self.sensor_column}
        return sorted({index for index in named if index is not None} | {width - 1, width})
