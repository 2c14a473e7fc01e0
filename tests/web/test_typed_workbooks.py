"""What was typed comes back as it was typed."""

from pipeline.settings.load import parse_settings
from potwatch.web.typed_forms import forms_of
from potwatch.web.typed_workbooks import Transcript, TypedEntry, read_back, write_workbook


def test_readings_that_are_averaged_come_back_one_by_one(example, tmp_path):
    settings = parse_settings(example.settings())
    form = forms_of(settings)["field-sheet"]
    transcript = Transcript(form, TypedEntry.of({"meter_temp": "18.9; 21.1", "barometer": "29.3"}), settings)
    write_workbook(tmp_path / "typed.xlsx", transcript.tabs)
    typed = read_back(tmp_path / "typed.xlsx", form).once
    assert (transcript.values["meter_temp"], typed["meter_temp"], typed["barometer"]) == (20, "18.9; 21.1", "29.3")
