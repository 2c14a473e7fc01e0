import pytest

from potwatch import Plant, SettingsError
from tests.support.example import rule


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_plant_toml_is_read_as_notepad_saves_it(example, encoding):
    example.source["id"] = "Süd"
    example.instruments = {}
    example.save_settings()
    (example.folder / "plant.toml").write_bytes(example.settings().replace("\n", "\r\n").encode(encoding))
    assert example.result().id == "Süd"


@pytest.mark.parametrize(
    ("change", "mentions"),
    [
        (
            lambda e: e.source.update(flow_bases="actual"),
            "sources 'L1': unknown key 'flow_bases'. The nearest known one is 'flow_basis'",
        ),
        (lambda e: e.source.pop("flow_basis"), "flow_basis must be given"),
        (lambda e: e.source.update(leak_policy="ignore"), "leak_policy: should be 'correct' or 'void'"),
        (lambda e: e.source.update(roof_open_area_m2=5), "not both"),
        (lambda e: e.source.update(roof_length_ft=float("nan")), "roof_length_ft"),
        (lambda e: e.source.update(roof_length_ft=True), "roof_length_ft"),
        (lambda e: e.source.update(first_test=20260301), "first_test"),
        (lambda e: e.source.update(limits=[rule("permit")]), "exactly one of lb_per_ton, kg_per_mg"),
        (lambda e: e.source.update(limits=[rule("subpart_s")]), "subpart_s_prebake"),
        (lambda e: e.source.update(limits=[rule("subpart_ll_cwpb1", modified_share=0.5)]), "CWPB2"),
        (lambda e: e.top.update(timezone="Central"), "America/Chicago"),
        (lambda e: e.top.pop("name"), "name: is missing"),
        (lambda e: e.instruments["A1"].update(unit="knots"), "instruments 'A1': unit must be one of"),
        (lambda e: e.instruments["A1"].update(source="L9"), "the sources are: L1"),
        (lambda e: e.instruments["A2"].update(id="a1"), "used twice"),
        (lambda e: e.top.update(alerts={"mail_to": ["a@example.com"]}), "smtp_host"),
        (
            lambda e: e.top.update(averaging_groups=[{"id": "G", "sources": ["L1", "L1"], "rule": "subpart_ll_new"}]),
            "allows averaging",
        ),
    ],
)
def test_an_error_names_the_key_and_the_fix(example, change, mentions):
    change(example)
    with pytest.raises(SettingsError) as error:
        example.save_settings().month("2026-04")
    assert mentions in str(error.value)


def test_a_webhook_address_is_refused_and_not_echoed(example):
    example.top["alerts"] = {"webhooks": ["https://hooks.example.com/SECRET"]}
    with pytest.raises(SettingsError, match="environment variable") as error:
        example.save_settings().ingest([])
    assert "SECRET" not in str(error.value) and not (example.folder / "store").exists()


@pytest.mark.parametrize(
    ("line", "mentions"), [("name = “Mine”", "straight quotes"), ("elevation_ft = 1,200", "thousands")]
)
def test_a_syntax_error_says_what_to_type(tmp_path, line, mentions):
    (tmp_path / "plant.toml").write_text(line + "\n", encoding="utf-8")
    with pytest.raises(SettingsError, match=mentions):
        Plant(tmp_path).month("2026-04")
