"""Writes a table as people, Windows and Excel do."""

import csv
import io
import random
from datetime import date, datetime

import xlsxwriter

METRIC = {
    "_ft3": ("_m3", lambda x: x * 0.3048**3),
    "_temp_f": ("_temp_c", lambda x: (x - 32) / 1.8),
    "_inhg": ("_mmhg", lambda x: x * 25.4),
    "_inh2o": ("_mmh2o", lambda x: x * 25.4),
    "_cfm": ("_l_per_min", lambda x: x * 28.316846592),
    "_ug": ("_mg", lambda x: x / 1000),
    "_short_tons": ("_tonnes", lambda x: x * 0.90718474),
    "_lb_per_hour": ("_kg_per_hour", lambda x: x * 0.45359237),
}
DATES = ("date", "start", "end", "timestamp")
IDS = ("run_id", "source", "cassette_id", "batch_id", "instrument", "meter_id")


def in_metric(row):
    converted = {}
    for name, value in row.items():
        suffix = next((suffix for suffix in METRIC if name.endswith(suffix)), None)
        twin, convert = METRIC.get(suffix, ("", None))
        converted[name.removesuffix(suffix or "") + twin] = convert(value) if suffix and value != "" else value
    return converted


def workbook(sheets, **options):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "strings_to_formulas": False} | options) as book:
        formats = {
            kind: book.add_format({"num_format": text}) for kind, text in ((datetime, "d/m/yy h:mm"), (date, "d/m/yy"))
        }
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                for position, cell in enumerate(row):
                    sheet.write(number, position, cell, formats.get(type(cell)))
    return content.getvalue()


def typed(name, value):
    if name in DATES:
        return (date if name == "date" else datetime).fromisoformat(value)
    return value


def _date_text(moment, day_form, time_form):
    if day_form == "serial":
        whole = moment if isinstance(moment, datetime) else datetime(moment.year, moment.month, moment.day)
        return f"{(whole - datetime(1899, 12, 30)).total_seconds() / 86400:.11g}"
    return moment.strftime(day_form + (time_form if isinstance(moment, datetime) else ""))


def random_form(rows, chance: random.Random):
    """The table in a random mix of forms: the file's suffix and its bytes."""
    rows = [in_metric(row) for row in rows] if chance.random() < 0.4 else rows
    rows = rows[::-1] if chance.random() < 0.3 else rows
    columns = list(rows[0])
    chance.shuffle(columns)
    spell = chance.choice([str, str.upper, lambda name: name.replace("_", " ").title(), lambda name: f" {name} "])
    case = chance.choice([str, str.lower, lambda text: f" {text} "])
    body = [[case(row[name]) if name in IDS else typed(name, row[name]) for name in columns] for row in rows]
    above = chance.choice([[], [["Example smelter"], []], [["Exported by the plant", "", "page 1"]]])
    below = chance.choice([[], [[], []], [["Total"]]])
    body.insert(chance.randrange(len(body)), [])
    table = [*above, [spell(name) for name in columns], *body, *below]
    if chance.random() < 0.25:
        return "xlsx", workbook({"Notes": [["See the next sheet"]], "Data": table}, date_1904=chance.random() < 0.5)
    separator = chance.choice(",;\t")
    mark = chance.choice("." if separator == "," else ".,")
    day_form = chance.choice(
        ["%Y-%m-%d", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%Y%m%d", "%B %d, %Y", "%d/%m/%y", "serial"]
    )
    time_form = chance.choice([" %H:%M", " %H:%M:%S", " %I:%M %p"])

    def text(cell):
        if isinstance(cell, date):
            return _date_text(cell, day_form, time_form).replace(".", mark if day_form == "serial" else ".")
        return f"{cell:.15g}".replace(".", mark) if isinstance(cell, int | float) else cell

    content, padding = io.StringIO(), [""] * chance.choice([0, 2])
    ending = chance.choice(["\n", "\r\n", "\r"])
    content.write(f"sep={separator}{ending}" * (chance.random() < 0.2))
    quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(content, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(
        [*map(text, row), *padding] for row in table
    )
    return "csv", content.getvalue().encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
