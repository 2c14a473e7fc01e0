"""Proposes a layout for a tab from the words on it. It never supplies a unit: one that the form omits stays unknown."""

import calendar
import re
from dataclasses import dataclass, field
from itertools import count, product
from typing import Any

from pipeline.intake.heading import holds_values
from pipeline.intake.layouts.grid import Block, Grid, Line, as_row, texts_of
from pipeline.intake.layouts.patterns import without_unit
from pipeline.intake.sheets.headers import NEEDS_ONE_OF
from pipeline.intake.sheets.kinds import KINDS, Column, Kind, kinds_of
from pipeline.intake.tables.table import Table
from pipeline.intake.values.marks import SAMPLE, mark_by_header, number_code, words_of
from pipeline.intake.values.spelling import FAMILIES, squash
from pipeline.settings.plant import Settings

Document = dict[str, Any]  # as it stands in plant.toml
# What plants call a column, beyond its spellings in a sheet.
_ALSO = {
    "meter_id": r"(dry )?gas meter( id| no)?",
    "leak_rate": r"(post|final)( test)? leak( rate| check)?",
    "batch_id": r"work order|wo|job( no)?|report no",
    "instrument": r"tag( no)?|asset( id| no)?|equipment( id)?",
    "date": r"(cal\w*|sampl\w*|test|run) date|date \w+ed",
    "measured": r"result|outcome",
    "reference": r"(meter )?factor|y",
    "sample_id": r"lab (sample )?(id|no)",
    "found": r"result",
    "production": r"production",
    "fluoride": r"fluoride|(mass )?emission rate",
}
_OF_SHIFT_READINGS = {
    "meter_start": ("first", r"(gas )?meter (reading|volume)|reading"),
    "meter_end": ("last", r"(gas )?meter (reading|volume)|reading"),
    "meter_temp": ("mean", r"(gas )?meter temp\w*|temp\w*"),
    "orifice_dh": ("mean", r"(orifice )?(δ|d|delta )h|orifice.*"),
    "max_vacuum": ("highest", r"(pump )?vac\w*"),
    "cassette_count": ("count", r"(client )?sample (id|code)|cassette( id| no)?"),
}
_CODE = r"(client |field )?sample ?(id|code|name)"
_QC_WORDS = {"check": r"[ic]cv|lcs|.*check.*", "blank": r"(method|lab|crucible) blank|mb", "audit": "audit.*"}
_QC_WORDS |= {"standard": r"(cal\w* )?(standard|std)"}
_MONTHS = {name.lower() for name in (*calendar.month_abbr, *calendar.month_name) if name}
_MARKED_BY = {"lab_qc": "true", "calibrations": "instrument", "cassettes": "leak_rate", "lab_results": "cassette_id"}


@dataclass
class _Found:
    """One kind's table, as far as the tab gives it."""

    kind: Kind
    block: Block | None
    columns: Document = field(default_factory=dict)
    more: Document = field(default_factory=dict)
    leave_out: dict[str, list[str]] = field(default_factory=dict)
    seen: int = 0  # the columns that the form itself names

    @property
    def missing(self) -> list[str]:
        needed = [c.stem for c in self.kind.columns if not c.optional and c.name not in self.kind.may_follow]
        needed += ["fluoride"] * (self.kind.name in ("lab_results", "stack_results"))
        optional = {"setting", "reference", "response", "source"}
        return [stem for stem in needed if stem not in self.columns and stem not in optional]

    @property
    def is_likely(self) -> bool:
        main = self.kind.main.partition(" ")[0] or "start"
        return _MARKED_BY.get(self.kind.name, main) in self.columns and len(self.missing) < self.seen >= 2


def propose(table: Table, settings: Settings) -> tuple[Document, list[str]] | None:
    """The layout, and the columns for which nothing was found."""
    ways = [(grid := Grid(table, across=across), _Proposer(grid, settings).tables()) for across in (False, True)]
    grid, found = max(ways, key=lambda way: sum(each.seen - len(each.missing) for each in way[1]))
    if not found:
        return None
    layout: Document = {"name": _unused(found[0].kind.title, settings), "when": _when(grid, found)}
    layout |= {"across": True} if grid is ways[1][0] else {}
    layout |= {"leave_out": left} if (left := {k: v for each in found for k, v in each.leave_out.items()}) else {}
    layout["tables"] = [{"kind": each.kind.name, **each.more, "columns": each.columns} for each in found]
    return layout, [f"{each.kind.title} needs {stem}" for each in found for stem in each.missing]


def blank_layout(table: Table, settings: Settings) -> Document:
    """A start for a form whose words tell nothing."""
    first = texts_of(Grid(table).lines[0])[0][:100]
    tables = [{"kind": "runs", "columns": {"run_id": next(iter(places_on(Grid(table))[0]), first)}}]
    return {"name": _unused("My form", settings), "when": first, "tables": tables}


def places_on(grid: Grid) -> tuple[list[str], list[str]]:
    """The headers of its tables, and its labels."""
    headers = (without_unit(cell.text) for block in _blocks(grid) for cell in block.header)
    labels = (without_unit(each.label) for each in grid.labelled if each.label.endswith(":"))
    return list(dict.fromkeys(filter(None, headers))), list(dict.fromkeys(labels))


def _unused(name: str, settings: Settings) -> str:
    names = (name + f" {number}" * (number > 1) for number in count(1))
    return next(each for each in names if all(layout.name != each for layout in settings.layouts))


def _blocks(grid: Grid) -> list[Block]:
    starts = [
        n
        for n, line in enumerate(grid.lines)
        if len(texts_of(line)) > 1 and not holds_values(as_row(line)) and not texts_of(line)[0].endswith(":")
        if n == 0 or not _is_like(grid.lines[n - 1], line)
    ]
    return [block for n in starts if (block := grid.block(n, starts, None)).body]


def _when(grid: Grid, found: list[_Found]) -> str | list[str]:
    """The longest piece of the title that has no date in it, or else a few headers."""
    pieces = (
        re.split(r" [-–] |[.,(] ?", texts_of(grid.titles[0])[0]) if grid.titles and grid.titles[0][0].line < 4 else []
    )
    if lasting := [piece.strip() for piece in pieces if not re.search(r"\d{4}|\d[-/.]\d", piece) and " " in piece]:
        return max(lasting[1:] or lasting, key=len) if len(lasting[0].split()) < 3 else lasting[0]
    block = found[0].block
    return texts_of(block.header)[:4] if block else [each.label for each in grid.labelled[:2]]


def _means(column: Column, text: str) -> int:
    """2 for one of a plant's usual words, 1 for a spelling of the column's own, and else 0."""
    bare = without_unit(text)
    if re.fullmatch(_ALSO.get(column.stem, "(?!)"), words_of(bare)):
        return 2
    return squash(bare) in column.spellings or squash(bare) == squash(column.name)


@dataclass
class _Proposer:
    grid: Grid
    settings: Settings

    def __post_init__(self) -> None:
        self._blocks = _blocks(self.grid)
        self._labels = [each.label for each in self.grid.labelled if each.label.endswith(":")]

    def tables(self) -> list[_Found]:
        tried = [self._table(KINDS["runs"], None)]
        tried += [
            self._table(kind, block)
            for kind, block in product(kinds_of(self.settings), self._blocks)
            if kind.name != "runs"
        ]
        likely = sorted((each for each in tried if each.is_likely), key=lambda each: len(each.missing) - each.seen)
        kept: list[_Found] = []
        for each in likely:  # a table gives one kind, unless a column sorts its rows
            if all(each.block is not other.block or ("where" in each.more and "where" in other.more) for other in kept):
                kept.append(each)
        return sorted(kept, key=lambda each: list(KINDS).index(each.kind.name))

    def _table(self, kind: Kind, block: Block | None) -> _Found:
        found = _Found(kind, block)
        for column in kind.columns:
            beside = column.optional and column.name not in (*NEEDS_ONE_OF.get(kind.name, ()), "barometer_inhg")
            if column.stem not in found.columns and not (beside and column.stem != "production"):
                found.columns |= {column.stem: pick} if (pick := self._pick(column, block)) else {}
        if block:
            self._shape(found, block)
        found.seen = len(found.columns)
        self._complete(found)
        return found

    def _pick(self, column: Column, block: Block | None) -> Any:
        def fits(index: int) -> bool:
            unit = squash(block.unit(index)) if block else ""
            twins = [c.unit for kind in KINDS.values() for c in kind.columns if c.stem == column.stem and c.unit]
            return not (unit and column.unit) or any(unit in FAMILIES[twin] for twin in twins)

        headers = [cell.text for n, cell in enumerate(block.header) if fits(n)] if block else []
        if best := max((text for text in headers if _means(column, text)), key=lambda t: _means(column, t), default=""):
            return without_unit(best)
        if column.type == "time":
            parts = [self._label(rf"{column.stem} {part}|{part} {column.stem}\w*") for part in ("date", "time")]
            if all(parts):
                return parts
        if label := next((text for text in self._labels if _means(column, text)), None):
            return {"label": without_unit(label)}
        how, pattern = _OF_SHIFT_READINGS.get(column.stem, ("", "(?!)"))
        header = next((text for each in self._blocks if (text := _header(each, pattern))), None)
        return {how: header} if header and not block else None

    def _label(self, pattern: str) -> Document | None:
        labels = map(without_unit, self._labels)
        return next(({"label": label} for label in labels if re.fullmatch(pattern, words_of(label))), None)

    def _shape(self, found: _Found, block: Block) -> None:
        """Sample codes, a column of types, runs across the top, days of a month's tab, and a column for each month."""
        columns, kind, first = found.columns, found.kind, block.header[0].text
        self._sort_rows(found, block)
        if kind.column("cassette_id") and (code := _header(block, _CODE)):
            columns["cassette_id"] = {"column": code, "part": "*-{}"}
            columns.setdefault("run_id", {"column": code, "part": "{}-*"})
            if not found.more and (qc := sorted({t for t in _values(block, code) if re.match(r"(?i)q[ac]\b", t)})):
                found.leave_out[code] = list(dict.fromkeys(f"{text[:2]}*" for text in qc))
        if isinstance(columns.get("batch_id"), dict) and (day := _header(block, r"date analy\w+|analysis date")):
            columns["batch_id"] = [columns["batch_id"], day]
        numbered = all(re.fullmatch(r"(?i)(run|test) ?\d+", text) for text in _values(block, first))
        if kind.name == "stack_results" and "date" in columns and numbered:  # `Run 1` comes again next year
            columns["run_id"] = [columns["date"], first]
        if isinstance(day := columns.get("date"), str) and all(
            text.isdigit() and len(text) < 3 for text in _values(block, day)
        ):
            columns["date"] = [day, {"tab": "{}"}]
        months = [cell.text for cell in block.header if cell.text.lower() in _MONTHS]
        if kind.name == "past_results" and months and (year := _header(block, "year")):
            words = " ".join(text for line in block.above for text in texts_of(line)).replace("(", " ").split()
            stated = {unit for word in words if squash(unit := word.strip(".,)")) in FAMILIES["lb_per_ton"]}
            found.more["spread"] = months
            columns["month"] = [{"spread": "header"}, year]
            columns["total"] = {"spread": "cell"} | ({"unit": stated.pop()} if len(stated) == 1 else {})

    def _sort_rows(self, found: _Found, block: Block) -> None:
        header = next(
            (c.text for c in block.header if (mark := mark_by_header(c.text)) and mark.role == "sample_type"), ""
        )
        if not header or found.kind.name not in ("lab_results", "lab_qc"):
            return
        types = list(dict.fromkeys(_values(block, header)))
        qc = {text: word for text in types for word, form in _QC_WORDS.items() if re.fullmatch(form, text.lower())}
        samples = [text for text in types if SAMPLE.fullmatch(text)]
        others = [text for text in types if re.search(r"(?i)dup|blank|spike", text) and text not in qc]
        found.leave_out |= {header: others} if others else {}
        found.more["where"] = {header: list(qc) if found.kind.name == "lab_qc" else samples}
        if found.kind.name == "lab_qc":
            found.columns["kind"] = {"column": header, "words": qc}

    def _complete(self, found: _Found) -> None:
        """What the form says in other words, or the plant has only one of."""
        columns, block, settings = found.columns, found.block, self.settings
        if found.kind.name == "lab_results" and not self.grid.has("gaseous") and not self.grid.has("particulate"):
            columns.setdefault("fraction", {"value": "total"})
        results = _values(block, columns["measured"]) if block and isinstance(columns.get("measured"), str) else []
        if results and not any(map(number_code, results)):
            columns.setdefault("check", {"value": "certificate"})
        if isinstance(technique := columns.get("technique"), dict) and self.grid.has("ISE"):
            technique["words"] = {"*ISE*": "electrode"}
        devices = [device for source in settings.sources for device in source.devices_ever]
        if found.kind.column("device") and len(devices) == 1:
            columns.setdefault("device", {"value": devices[0]})
        source = columns.get("source")
        if isinstance(source, dict) and (own := self.grid.label(source["label"])) and own.cell.text not in settings.ids:
            digits = re.findall(r"\d+", own.cell.text)
            alike = [each.id for each in settings.sources if re.findall(r"\d+", each.id) == digits]
            source |= {"words": {own.cell.text: alike[0]}} if len(alike) == 1 and alike[0] != own.cell.text else {}


def _is_like(above: Line, line: Line) -> bool:
    """Whether a line of words continues a table, as a units row does."""
    return above[0].line + 1 >= line[0].line and len(texts_of(above)) > 1 and not texts_of(above)[0].endswith(":")


def _header(block: Block, pattern: str) -> str | None:
    bare = (without_unit(cell.text) for cell in block.header)
    return next((text for text in bare if re.fullmatch(pattern, words_of(text))), None)


def _values(block: Block, header: str) -> list[str]:
    index = block.index(header)
    return [] if index is None else [line[index].text for line in block.body if line[index].text]
