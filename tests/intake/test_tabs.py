"""A tab is understood from shapes and positions, so these forms are in a language that potwatch does not know."""

import pytest

from pipeline.intake.tables.table import Row
from pipeline.intake.tabs.tab import Tab
from pipeline.intake.values.stated_units import as_unit, split_unit
from pipeline.intake.words.vocabulary import terms_in


def tab_of(text):
    lines = enumerate(text.split("\n"), 1)
    return Tab(None, [Row(number, line.split(","), number) for number, line in lines if line])


def columns_of(table):
    return [(field.name, field.unit) for field in table.fields]


def test_titles_labels_and_a_table_with_a_header_of_three_lines():
    tab = tab_of(
        "Dagleg framleiðsla\nMánuður:,2026-09,,Vakt:,B\n\n"
        "Dagur,Skáli 1,,Skáli 2,\n,Ker,Ál,Ker,Ál\n,,kg,,lb\n"
        "2026-09-01,120,900.5,118,1980.5\n2026-09-02,121,910.5,118,2000.5\nSamtals,,1811,,3981\n\nYfirfarið af vakt"
    )
    (table,) = tab.tables_down
    assert [cell.text for cell in tab.titles] == ["Dagleg framleiðsla"]
    assert [(label.name, label.text) for label in tab.labels] == [("Mánuður", "2026-09"), ("Vakt", "B")]
    assert columns_of(table)[2::2] == [("Skáli 1 > Ál", "kg"), ("Skáli 2 > Ál", "lb")]
    assert [record.role for record in table.records] == ["data", "data", "total"]


def test_tables_side_by_side_and_stacked_are_kept_apart():
    tab = tab_of(
        "Snælda,Leki,,Dagur,Mælir\nS1,0.1,,2026-09-01,100.5\nS2,0.2,,2026-09-02,200.5\nS3,0.3\nS4,0.1\n\n"
        "Tæki,Dagur,Stuðull\nM1,2026-08-01,0.99"
    )
    assert [table.place for table in tab.tables_down] == ["A1:B5", "D1:E3", "A7:C8"]


def test_a_table_that_runs_across_has_its_headings_and_its_units():
    tab = tab_of(
        "Stærð,Eining,Próf 1,Próf 2\nDagur,,2026-05-12,2026-05-13\nLoftkennt\nLosun,kg/h,0.4,0.5\n"
        "Alls\nLosun,kg/h,0.6,0.7"
    )
    (table,) = tab.tables_across
    assert columns_of(table)[2:] == [("Loftkennt > Losun", "kg/h"), ("Alls > Losun", "kg/h")]
    assert [cell.text for cell in table.data[1].cells] == ["Próf 2", "2026-05-13", "0.5", "0.7"]


def test_labels_without_colons_are_no_table_and_keep_what_stands_beside_them():
    tab = tab_of("Upphaf,2026-09-01,Klukkan,2:00,PM\nLoftvog,99.8,kPa")
    assert not tab.areas
    assert [(label.text, label.unit) for label in tab.labels] == [("2026-09-01", ""), ("2:00 PM", ""), ("99.8", "kPa")]


@pytest.mark.parametrize(
    ("written", "unit"),
    [
        ("kg F / tonne Al", "kgpertonne"),
        ("in. Hg", "inhg"),
        ('"Hg', "inhg"),
        ("µg/échantillon", "ugpersample"),
        ("000 lb", ""),
    ],
)
def test_a_unit_is_known_however_it_is_worded(written, unit):
    assert as_unit(written) == unit


def test_a_word_is_not_taken_for_a_unit():
    assert [split_unit(header)[1] for header in ("Temp In", "Total F", "Temp °F", "Metal, 000 lb")] == [
        "",
        "",
        "°F",
        "",
    ]


def test_the_longest_phrase_wins_and_one_slip_is_forgiven():
    assert terms_in("Flow meter") == {"flowmeter"}
    assert terms_in("Flouride, particulaire") == {"fluoride", "particulate"}
