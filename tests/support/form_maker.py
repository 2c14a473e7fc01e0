"""A seeded maker of forms. It lays known facts out in many ways, and changes them as next month's form would."""

import random
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta

import openpyxl

from pipeline.intake.problems import RefusedError
from pipeline.intake.recognition import recognized_tables
from pipeline.intake.sheets.reader import read_sheets
from pipeline.intake.sheets.sheet import Sheet

SOURCE = """
[[sources]]
id = "L{number}"
kind = "potline"
roof_open_area_ft2 = 17000
roof_length_ft = 1100
cassette_span_ft = 100
flow_basis = "standard"
production_basis = "calendar_month"
primary_devices = ["GTC-{number}"]
limits = [{{ from = 2026-01-01, rule = "subpart_ll_cwpb1" }}]
[[instruments]]
id = "DGM-{number}"
kind = "gas_meter"
source = "L{number}"
"""
PLANT = f'name = "Made-up smelter"\ntimezone = "America/Chicago"\n{SOURCE.format(number=1)}{SOURCE.format(number=2)}'
LINES = ("L1", "L2")
KG_PER_LB = 0.45359237
# Each unit, with how many of it make one of potwatch's own.
UNITS = {
    "mass": {"short tons": 1, "lb": 2000, "kg": 2000 * KG_PER_LB, "tonnes": 2 * KG_PER_LB},
    "result": {"lb/ton": 1, "kg/Mg": 0.5},
    "catch": {"µg": 1, "mg": 0.001},
    "rate": {"lb/hr": 1, "kg/h": KG_PER_LB},
    "volume": {"ft3": 1, "m³": 0.3048**3},
}
WORDS = {
    "line": [["Potline {}", "Line {}", "PL{}", "L{}"], ["Série {}", "Ligne {}"]],
    "source": [["Potline", "Line", "Location"], ["Série", "Ligne"]],
    "total": [["Total", "TOTAL", "Sum"], ["Total"]],
    "remark": [["Remarks", "Comments", "Notes"], ["Remarques", "Commentaires"]],
    "date": [["Date", "Day"], ["Date", "Jour"]],
    "metal": [["Metal tapped", "Hot metal", "Aluminium produced"], ["Métal coulé", "Métal siphonné"]],
    "pots": [["Pots", "Cells in operation"], ["Cuves en marche"]],
    "month": [["Month"], ["Mois"]],
    "fluoride": [["Total fluoride", "Total F", "TF"], ["Fluorures totaux"]],
    "gaseous": [["Gaseous fluoride", "Gaseous F"], ["Fluorures gazeux"]],
    "particulate": [["Particulate fluoride", "Particulate F"], ["Fluorures particulaires"]],
    "sample": [["Client sample ID", "Sample", "Cassette"], ["Échantillon", "Cassette"]],
    "run": [["Run", "Test"], ["Essai"]],
    "start": [["Start", "Begin"], ["Début"]],
    "end": [["End", "Stop", "Finish"], ["Fin"]],
    "meter": [["Gas meter reading", "DGM reading"], ["Lecture du compteur"]],
    "temperature": [["Meter temperature", "Meter temp."], ["Température du compteur"]],
    "barometer": [["Barometric pressure", "Barometer"], ["Pression barométrique"]],
    "leak": [["Leak rate", "Post-test leak"], ["Débit de fuite"]],
}
ARRANGEMENTS = ("long", "wide", "stacked", "side by side", "tabs", "across")
CHANGES = (
    *("nothing", "another unit", "lines swapped", "a new column", "a budget column", "more titles"),
    *("subtotals", "a remark between rows", "other words", "a wrong total"),
)


@dataclass(frozen=True)
class Column:
    """`name` has the layers of the header. A column that `adds_up` has a total where the form has totals."""

    name: tuple[str, ...]
    unit: str = ""
    adds_up: bool = False


@dataclass
class Block:
    line: str
    columns: list[Column]  # the first says which record a row is
    rows: list[list]


@dataclass(frozen=True)
class Style:
    """All that stays the same in a plant's form from month to month, unless a change says otherwise."""

    seed: int
    arrangement: str
    unit_in: str
    merged: bool
    total: bool
    subtotals: bool
    margin: int
    wording: int = 0
    units: int = 0
    change: str = "nothing"

    @classmethod
    def of(cls, seed):
        chance = random.Random(seed)
        return cls(
            seed,
            arrangement=ARRANGEMENTS[seed % len(ARRANGEMENTS)],
            unit_in=chance.choice(["brackets", "row", "comma"]),
            merged=chance.random() < 0.6,
            total=chance.random() < 0.6,
            subtotals=chance.random() < 0.2,
            margin=chance.randrange(3),
        )

    def changed(self, change):
        return replace(
            self,
            change=change,
            wording=int(change == "other words"),
            units=int(change == "another unit"),
            subtotals=self.subtotals or change == "subtotals",
            total=self.total or change == "a wrong total",
        )

    def word(self, key):
        choices = WORDS[key][self.seed % 5 == 4]
        return choices[(random.Random(f"{self.seed} {key}").randrange(9) + self.wording) % len(choices)]

    def unit(self, quantity):
        names = list(UNITS[quantity])
        name = names[(random.Random(f"{self.seed} {quantity}").randrange(9) + self.units) % len(names)]
        return name, UNITS[quantity][name]

    def line(self, line):
        return self.word("line").format(line[1])


@dataclass
class Made:
    """`facts` are what the form says, in potwatch's units: by the kind of sheet, each figure under its key."""

    title: str
    blocks: list[Block]
    facts: dict[str, dict] = field(default_factory=dict)


def tonnage(style, month, chance):
    unit, factor = style.unit("mass")
    columns = [Column((style.word("date"),)), Column((style.word("pots"),)), Column((style.word("metal"),), unit, True)]
    made = Made("Daily production report", [], {"production": {}})
    for line in LINES:
        days = [month + timedelta(days) for days in range(28)]
        rows = [[day, chance.randrange(230, 241), round(chance.uniform(380, 420) * factor, 2)] for day in days]
        made.blocks.append(Block(line, columns, rows))
        made.facts["production"] |= {(line, str(day)): written / factor for day, _, written in rows}
    return made


def history(style, month, chance):
    unit, factor = style.unit("result")
    columns = [Column((style.word("month"),)), *(Column((style.word(key),), unit) for key in ("gaseous", "fluoride"))]
    made = Made("Monthly emissions", [], {"past_results": {}})
    for line in LINES:
        totals = {
            date(2026, number, 1): round(chance.uniform(0.8, 1.7) * factor, 3) for number in range(1, month.month)
        }
        made.blocks.append(Block(line, columns, [[day, round(tf * 0.6, 3), tf] for day, tf in totals.items()]))
        made.facts["past_results"] |= {(line, f"{day:%Y-%m}"): tf / factor for day, tf in totals.items()}
    return made


def lab_report(style, month, chance):
    unit, factor = style.unit("catch")
    fractions = ("particulate", "gaseous")
    columns = [Column((style.word("sample"),)), *(Column((style.word(key),), unit, True) for key in fractions)]
    made = Made("Certificate of analysis", [], {"lab_results": {}})
    for line in LINES:
        rows = []
        for sample in (f"{line}-{month:%y%m}-R{run}-C{position}" for run in (1, 2) for position in range(1, 9)):
            found_ug = [chance.randrange(200, 900) for _ in fractions]
            rows.append([sample, *(round(each * factor, 3) for each in found_ug)])
            made.facts["lab_results"] |= {(sample, key): each for key, each in zip(fractions, found_ug, strict=True)}
        made.blocks.append(Block(line, columns, rows))
    return made


def stack_test(style, month, chance):
    unit, factor = style.unit("rate")
    rates = [Column((style.word(key),), unit) for key in ("gaseous", "fluoride")]
    columns = [Column((style.word("run"),)), Column((style.word("date"),)), *rates]
    made = Made("Stack test summary", [], {"stack_results": {}})
    for line in LINES:
        rows = []
        for run in (1, 2, 3):
            rate = round(chance.uniform(2, 6) * factor, 3)
            rows.append([f"{style.word('run')} {run}", month + timedelta(run), round(rate * 0.7, 3), rate])
            made.facts["stack_results"][line, str(month + timedelta(run))] = rate / factor
        made.blocks.append(Block(line, columns, rows))
    return made


def field_log(style, month, chance):
    unit, factor = style.unit("volume")
    ends = (style.word("start"), style.word("end"))
    columns = [
        Column((style.word("run"),)),
        *(Column((end,)) for end in ends),
        *(Column((style.word("meter"), end), unit) for end in ends),
        Column((style.word("temperature"),), "°C"),
        Column((style.word("barometer"),), "kPa"),
        *(Column((style.word("leak"), f"C{position}"), "cfm") for position in range(1, 9)),
    ]
    made = Made("Roof sampling log", [], {"runs": {}, "cassettes": {}})
    for line in LINES:
        rows = []
        for run in (1, 2, 3):
            run_id = f"{line}-{month:%y%m}-R{run}"
            start = datetime(month.year, month.month, 7 * run, 8, chance.randrange(60))
            first, last = (round((1000 * run + more) * factor, 3) for more in (0.5, chance.uniform(500, 700)))
            leaks = [chance.randrange(5) / 10000 for _ in range(8)]
            rows.append([run_id, start, start + timedelta(2), first, last, chance.randrange(10, 30), 100.4, *leaks])
            made.facts["runs"][line, str(start.date())] = (last - first) / factor
            made.facts["cassettes"] |= {(run_id, str(position)): leak for position, leak in enumerate(leaks, 1)}
        made.blocks.append(Block(line, columns, rows))
    return made


FORMS = (tonnage, history, lab_report, stack_test, field_log)
_FIGURES = {
    "production": lambda row: ((row["source"], row["date"]), row["aluminum_short_tons"]),
    "past_results": lambda row: ((row["source"], row["month"]), row["total_lb_per_ton"]),
    "lab_results": lambda row: ((row["cassette_id"], row["fraction"]), row["fluoride_ug"]),
    "stack_results": lambda row: ((row["source"], row["date"]), row["fluoride_lb_per_hour"]),
    "runs": lambda row: ((row["source"], row["start"][:10]), row["meter_end_ft3"] - row["meter_start_ft3"]),
    "cassettes": lambda row: ((row["run_id"], row["cassette_id"].lstrip("C")), row["leak_rate_cfm"]),
}


def facts_in(path, settings):
    """Return the facts that potwatch reads in a file, in the form of `Made.facts`, or None if it is refused."""
    try:
        with recognized_tables(path, path.name, settings) as (found, _):
            sheets = [Sheet(each.table, each.matched, each.notices()) for each in found]
            read_sheets(sheets, found[0].settings if found else settings)
    except RefusedError:
        return None
    if any(sheet.problems for sheet in sheets):
        return None
    facts = {}
    for sheet in sheets:
        kind = sheet.matched.kind.name
        for key, figure in (_FIGURES[kind](row.values) for row in sheet.rows):
            assert facts.setdefault(kind, {}).setdefault(key, figure) == figure, f"{key} is read in two ways"
    return facts


def write_form(path, form, style, month):
    """Write one month's form, and return its facts."""
    made = form(style, month, random.Random(f"{style.seed} {month}"))
    blocks = [_changed(block, style) for block in made.blocks]
    if style.change == "lines swapped":
        blocks.reverse()
    titles = [["Made-up smelter"], [made.title], [f"{month:%B %Y}"], []]
    if style.change == "more titles":
        titles[2:2] = [["Uncontrolled when printed"], ["Prepared by:", "the day shift"]]
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, grid in _arranged(blocks, style).items():
        sheet = book.create_sheet(name)
        for row in (*titles, *grid, [], ["Checked and found in order."]):
            sheet.append([None] * style.margin + row)
        if style.merged:
            _merge_repeats(sheet)
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.value is _SAME):
            cell.value = None
    book.save(path)
    return made.facts


_SAME = "(the header to the left)"


def _merge_repeats(sheet):
    for row in sheet.iter_rows():
        starts = [position for position, cell in enumerate(row) if cell.value is not _SAME]
        for start, stop in zip(starts, [*starts[1:], len(row)], strict=True):
            if stop - start > 1:
                sheet.merge_cells(f"{row[start].coordinate}:{row[stop - 1].coordinate}")


def _changed(block, style):
    last = block.columns[-1]
    if style.change == "a new column":
        column, values = Column((style.word("remark"),)), ["Windy", *[None] * len(block.rows)]
    elif style.change == "a budget column":
        column, values = Column(("Budget", *last.name), last.unit), [block.rows[0][-1] * 1.5] * len(block.rows)
    else:
        return block
    rows = [[*row[:-1], value, row[-1]] for row, value in zip(block.rows, values, strict=False)]
    return Block(block.line, [*block.columns[:-1], column, last], rows)


def _arranged(blocks, style):
    """Return each tab's rows, by the tab's name."""
    grids = [[[style.line(block.line)], *_grid(block, style)] for block in blocks]
    shares_its_records = [row[0] for row in blocks[0].rows] == [row[0] for row in blocks[1].rows]
    if style.arrangement == "tabs":
        return {grid[0][0]: grid[1:] for grid in grids}
    if style.arrangement == "stacked":
        return {"Sheet1": [*grids[0], [], *grids[1]]}
    if style.arrangement == "side by side":
        width = len(blocks[0].columns) + 1
        return {"Sheet1": [[*left, *[None] * (width - len(left)), *right] for left, right in zip(*grids, strict=True)]}
    if style.arrangement == "across":
        return {style.line(block.line): _across(block, style) for block in blocks}
    if style.arrangement == "wide" and shares_its_records:
        own = [replace(each, name=(style.line(b.line), *each.name)) for b in blocks for each in b.columns[1:]]
        rows = [[*left, *right[1:]] for left, right in zip(blocks[0].rows, blocks[1].rows, strict=True)]
        return {"Sheet1": _grid(Block("", [blocks[0].columns[0], *own], rows), style)}
    columns = [blocks[0].columns[0], Column((style.word("source"),)), *blocks[0].columns[1:]]
    rows = [[row[0], style.line(block.line), *row[1:]] for block in blocks for row in block.rows]
    return {"Sheet1": _grid(Block("", columns, rows), style)}


def _name_of(column, style):
    *upper, last = column.name
    if not column.unit or style.unit_in == "row":
        return [*upper, last]
    return [*upper, f"{last} ({column.unit})" if style.unit_in == "brackets" else f"{last}, {column.unit}"]


def _grid(block, style):
    names = [_name_of(column, style) for column in block.columns]
    depth = max(map(len, names))
    names = [[None] * (depth - len(name)) + name for name in names]
    header = []
    for layer in range(depth):
        header.append([])
        for left, name in zip([[], *names], names, strict=False):
            is_repeated = name[layer] and layer < depth - 1 and left[: layer + 1] == name[: layer + 1]
            header[-1].append(_SAME if is_repeated else name[layer])
    if style.unit_in == "row":
        header.append([column.unit or None for column in block.columns])
    return header + _body(block, style)


def _body(block, style):
    def total(label, rows, more=0):
        sums = [
            round(sum(row[n] for row in rows) * (1 + more), 3) if column.adds_up else None
            for n, column in enumerate(block.columns)
        ]
        return [[label, *sums[1:]]] if any(sums) else []

    body = []
    for start in range(0, len(block.rows), 7):
        week = block.rows[start : start + 7]
        body += week
        if style.subtotals:
            body += total("Subtotal", week)
        if style.change == "a remark between rows" and not start:
            body.append(["Power was off for an hour."])
    if style.total:
        body += total(style.word("total"), block.rows, more=0.05 * (style.change == "a wrong total"))
    return body


def _across(block, style):
    rows = [row for row in _body(block, replace(style, subtotals=False)) if len(row) > 1]
    grid = []
    for position, column in enumerate(block.columns):
        unit = [column.unit or ("Unit" if position == 0 else None)] if style.unit_in == "row" else []
        grid.append([" ".join(_name_of(column, style)), *unit, *(row[position] for row in rows)])
    return grid
