"""What is said of a kind of sheet and of its columns.

The code that reads sheets and layouts asks a `Kind` for these traits, and never for its name.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from pipeline.intake.values.spelling import FAMILIES, squash
from pipeline.settings.plant import Settings

Type = Literal["id", "word", "number", "count", "date", "month", "time", "result", "any"]


@dataclass(frozen=True)
class Column:
    name: str
    type: Type
    example: str | float = ""
    aliases: str = ""  # other headers, without their unit, squashed and parted by spaces
    optional: bool = False
    default: str | float | None = None
    words: tuple[str, ...] = ()
    hint: str = ""  # a pattern for headers that may mean this optional column, and so must not be ignored
    of_others: bool = False  # for pollutants besides fluoride: stored only if it is given, and not in a blank sheet
    of_forms: bool = False  # another way in which forms state a fact: the same, whatever the plant's pollutants
    by_layout: bool = False  # as the last, and read only where a layout picks it

    @cached_property
    def unit(self) -> str | None:
        return next((suffix for suffix in FAMILIES if self.name.endswith(f"_{suffix}")), None)

    @cached_property
    def stem(self) -> str:
        return self.name.removesuffix(f"_{self.unit}")

    @property
    def is_stored_only_if_given(self) -> bool:
        return self.of_others or self.of_forms or self.by_layout

    @cached_property
    def spellings(self) -> list[str]:
        return [squash(self.stem), *self.aliases.split()]


@dataclass(frozen=True)
class Kind:
    name: str
    title: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    may_follow: tuple[str, ...] = ()  # all blank at first, and given later, is no conflict
    main: str = ""  # the stems of the columns that a unit, a sign or a dilution beside them is about
    daily: bool = False  # several rows for one day are added up
    may_lack: tuple[str, ...] = ()  # columns that potwatch can do without, or can work out from the others
    pollutants: tuple[str, ...] = ()  # a plant that lists none of these has no use for it
    defines_a_run: bool = False  # each row is a run, to which the rows of other kinds belong
    is_a_calibration: bool = False
    is_from_a_lab: bool = False  # its rows may come among those of other analytes, and with a dilution
    is_of_a_furnace: bool = False  # for a daily kind: its rows are a furnace's, and not a potline's
    has_standards: bool = False  # words such as `blank` or `target` are its own, and mark no row as another thing
    has_checks: bool = False  # a `fail` in it is a fact, and no bad row
    needs_one_of: tuple[str, ...] = ()  # of its optional columns
    may_spread_over: str = ""  # the column whose values may each have a column of their own
    helpers: tuple[str, ...] = ()  # a layout picks these as it does columns, to read the row by, and none is stored
    is_read_from_labels: bool = False  # a form gives one row from its labelled values and the means of its columns
    is_lab_qc: bool = False  # it takes the rows of a lab's table that are not samples
    title_may_give_a_sample_type: bool = False  # a title such as `Blanks` or `Budget` says that no row is a fact
    has_a_unit_in_each_row: bool = False  # what a figure is, and so its unit, depends on the row's check
    is_a_test_result: bool = False  # a tester has worked it out, and may list other pollutants beside it
    is_history: bool = False  # it serves only for the months before the plant's first

    @cached_property
    def main_columns(self) -> list[Column]:
        return [column for stem in self.main.split() for column in self.columns if column.stem == stem]

    @property
    def is_a_field_sheet(self) -> bool:
        """Return whether its rows have a run's times and its gas meter's readings."""
        return self.column("meter_start_ft3") is not None

    def only_source_in(self, settings: Settings) -> str | None:
        """Return the id of the plant's source, if there is just one that such a sheet can be about."""
        fitting = list(settings.sources)
        if self.daily:
            fitting = [source for source in fitting if source.is_furnace == self.is_of_a_furnace]
        return fitting[0].id if len(fitting) == 1 else None

    def column(self, name: str) -> Column | None:
        return self._by_name.get(name)

    @cached_property
    def _by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}
