"""The same two days of tonnage, in each format that calls itself a workbook."""

import io
import struct
import zipfile

import pytest
import xlsxwriter
from pytest import approx

from tests.support.forms import workbook

ROWS = [["date", "aluminum_short_tons"], ["2026-04-01", 166.5], ["2026-04-02", 170]]
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def rewritten(*replacements):
    archive = zipfile.ZipFile(io.BytesIO(workbook({"Tons": ROWS})))
    parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in replacements:
        parts = {name.replace(old, new): text.replace(old, new) for name, text in parts.items()}
    return zipped(parts)


def record(number, content=b""):
    code = bytes([number]) if number < 128 else bytes([number & 0x7F | 0x80, number >> 7])
    return code + bytes([len(content)]) + content


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def relations(role, target):
    relation = f'<Relationship Id="rId1" Type="{RELATIONS}/{role}" Target="{target}"/>'
    return f'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{relation}</Relationships>'


def xlsb(rows, merges=()):
    """The fewest records that make a binary workbook, after Microsoft's [MS-XLSB]."""
    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 2)) + record(145)
    for line, row in rows.items():
        sheet += record(0, struct.pack("<I", line) + bytes(21))
        for column, value in row.items():
            place = struct.pack("<II", column, 0)
            sheet += (
                record(6, place + wide(value))
                if isinstance(value, str)
                else record(5, place + struct.pack("<d", value))
            )
    sheet += record(146) + b"".join(record(176, struct.pack("<4I", *merge)) for merge in merges) + record(130)
    book = record(131) + record(143) + record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("Tons"))
    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "_rels/.rels": relations("officeDocument", "xl/workbook.bin"),
            "xl/_rels/workbook.bin.rels": relations("worksheet", "worksheets/sheet1.bin"),
            "xl/workbook.bin": book + record(144) + record(132),
            "xl/worksheets/sheet1.bin": sheet,
        }
    )


XML = """<?xml version="1.0"?>
<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet" xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">
<Styles><Style ss:ID="gone"><Font ss:StrikeThrough="1"/></Style></Styles>
<Worksheet ss:Name="Tons"><Table>
<Row><Cell><Data ss:Type="String">date</Data></Cell>
  <Cell ss:Index="3"><Data ss:Type="String">aluminum_short_tons</Data></Cell></Row>
<Row><Cell><Data ss:Type="DateTime">2026-04-01T00:00:00.000</Data></Cell>
  <Cell ss:Index="3"><Data ss:Type="Number">166.5</Data></Cell></Row>
<Row ss:Index="5"><Cell><Data ss:Type="String">2026-04-02</Data></Cell><Cell/>
  <Cell><Data ss:Type="Number">170</Data></Cell></Row>
<Row><Cell><Data ss:Type="String">2026-04-03</Data></Cell><Cell/>
  <Cell ss:StyleID="gone"><Data ss:Type="Number">1</Data></Cell></Row>
</Table></Worksheet></Workbook>"""
HTML = """<html><head><title>Export</title><style>td {color: red}</style></head><body><h1>Daily tons</h1>
<table><tr><th>source<th>date<th>aluminum<br>(short&nbsp;tons)
<tr><td rowspan=3>L1<td>2026-04-01<td>166.5
<tr><td>2026-04-02</td><td><b>170</b></td></tr>
<tr><td>2026-04-03</td><td><s>1</s></td></tr></table></body></html>"""
STRICT = [
    ("schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml"),
    ("schemas.openxmlformats.org/officeDocument/2006", "purl.oclc.org/ooxml/officeDocument"),
]
MERGED = {0: {0: "source", 1: "date", 2: "aluminum_short_tons"}, 1: {0: "L1", 1: "2026-04-01", 2: 166.5}}
MERGED[2] = {1: "2026-04-02", 2: 170}
FILES = {
    "strict.xlsx": rewritten(*STRICT),
    "renamed.xlsx": rewritten(("workbook.xml", "book2.xml"), ("worksheets/sheet1.xml", "tabs/one.xml")),
    "line-break.xlsx": workbook({"Tons": [["Date", "Aluminum\r\n(short tons)"], *ROWS[1:]]}),
    "binary.xlsb": xlsb(MERGED, merges=[(1, 2, 0, 0)]),
    "xml.xls": XML,
    "html.xls": HTML,
}


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_same_tonnage(example, name):
    report = example.send(name, FILES[name])
    assert report.ok, report.problems
    rows = [entry.data["values"] for entry in example.plant.log(type="production")]
    assert [(row["date"], row["aluminum_short_tons"]) for row in rows] == [("2026-04-01", 166.5), ("2026-04-02", 170)]


def test_a_binary_sheet_with_a_cell_far_away_is_refused_before_it_fills_the_memory(example):
    report = example.send("vast.xlsb", xlsb({0: {0: "date"}, 1_000_000: {16_000: 1}}))
    assert "more than 3,000,000 cells" in report.problems[0]


@pytest.mark.parametrize(
    ("number_format", "value", "qualifier"),
    [
        ('"<"0', 5, "<"),
        ("\\<0.000", 1.234, "<"),
        ('0.0" U"', 5, "<"),
        ('[<6]"<"0;0', 5, "<"),
        ('[<5]"<"0;0', 5, None),
        ('0;"<"0', 5, None),
        ('0.0" µg"', 5, None),
    ],
)
def test_a_sign_in_the_number_format_counts_as_one_in_the_cell(example, number_format, value, qualifier):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["batch_id", "run_id", "cassette_id", "fraction", "fluoride_ug"])
        sheet.write_row(1, 0, ["B1", "R1", "C1", "total"])
        sheet.write(1, 4, value, book.add_format({"num_format": number_format}))
    assert example.send("lab.xlsx", content.getvalue()).ok
    (row,) = [entry.data["values"] for entry in example.plant.log(type="lab_result")]
    assert (row["fluoride_ug"], row["qualifier"]) == (approx(value), qualifier)
