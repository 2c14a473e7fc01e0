"""Files from the browser, and the forms that are taught there."""

import io
import json
import re
import zipfile
from datetime import date
from html import unescape

from pipeline.settings.load import current_settings
from tests.support.example import MONTH, csv_text
from tests.support.pupil import workbook

JUNE = csv_text([{"date": "2026-06-01", "aluminum_short_tons": 168}]).encode()
BAD = b"date,aluminum_short_tons\n2026-06-02,-5\n"


def bring(person, *files):
    return person.send("/bring", "/bring", files=[(io.BytesIO(content), name) for name, content in files])


def report(tmp_path, month, total=None, title="L1 daily report"):
    rows = [[title], [], ["Date", "Hot metal (lb)"], *([date(2026, month, day), 400_000] for day in (1, 2, 3))]
    return f"{month}.xlsx", workbook(tmp_path / "made.xlsx", [*rows, ["Total", total or 1_200_000]]).read_bytes()


def link(page, words):
    return unescape(re.findall(rf'href="([^"]+)"[^>]*>{words}', page.text)[0])


def answer(person, page, **fields):
    hidden = dict(re.findall(r'"hidden" name="(csrf_token|answered)" value="([^"]*)"', page.text))
    action = unescape(re.findall(r'method="post" action="(/bring/[^"]+)"', page.text)[0])
    return person.waited(person.client.post(action, data=hidden | fields, follow_redirects=True))


def test_a_ready_file_is_taken_though_a_zip_holds_a_bad_one_of_its_name(example, signed_in):
    example.save_settings()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("june.csv", BAD)
        archive.writestr("again.csv", JUNE)
    person = signed_in("enter")
    done = person.send(bring(person, ("june.csv", JUNE), ("more.zip", packed.getvalue())))
    assert "Took 1 file, and left out 1." in done.text and len(example.plant.log(type="production")) == 1


def test_a_retracted_file_says_so_when_it_is_brought_again(example, signed_in):
    example.send("june.csv", JUNE)
    example.plant.retract("june.csv", reason="Another line's")
    shown = bring(signed_in("enter"), ("renamed.csv", JUNE))
    assert "Was retracted" in shown.text and "by tester (Another line&#39;s)" in shown.text


def test_a_refused_file_can_be_looked_at_and_dismissed(example, signed_in):
    example.send("bad.csv", BAD)
    person = signed_in("enter")
    overview = person.get("/index.html")
    assert "✕ -5" in person.get(link(overview, "Look at the file")).text
    assert "bad.csv was refused" not in person.send(link(overview, "Dismiss"), reason="A draft").text
    assert "Dismissed" in person.get("/data.html").text and (example.folder / "refused/bad.csv").exists()


def test_a_new_form_shows_its_facts_and_total_and_can_be_opened_corrected_and_removed(example, signed_in, tmp_path):
    example.save_settings()
    person = signed_in("administer")
    shown = bring(person, report(tmp_path, 6))
    assert "New form" in shown.text and "Refused" not in shown.text
    lesson = person.get(link(shown, "Teach this form"))
    assert "3 days, 600 tons" in lesson.text and "1,200,000 in B7" in lesson.text
    person.send(answer(person, lesson, save="yes", name="Metal"))
    opened = person.get(link(person.get("/setup"), "Metal"))
    changed = answer(person, opened, pointing=json.dumps({"do": "leave_out"}), tab="0", cells="A6")
    assert "1 value in the record would be read otherwise" in changed.text
    assert answer(person, changed, save="yes", name="Metal").request.path == "/setup"
    assert len(example.plant.conflicts()) == 1
    person.send(person.send("/setup", "/setup/forms/0/remove"), reason="Not used")
    assert current_settings(example.folder)[1].layouts == ()


def test_a_form_from_someone_who_only_enters_data_reaches_no_other_file(example, signed_in, tmp_path):
    example.save_settings()
    person = signed_in("enter")
    failing = person.get(link(bring(person, report(tmp_path, 6, total=5e6)), "Teach this form"))
    assert "This stops the file" in failing.text and answer(person, failing, save="yes", name="X").status_code == 409
    lesson = person.get(link(bring(person, report(tmp_path, 6)), "Teach this form"))
    person.send(answer(person, lesson, save="yes", name="Metal"))
    other = "L1 daily report: Hot metal\ndate,aluminum_short_tons\n2026-08-01,168\n"
    assert "Took 2 files." in person.send(bring(person, ("other.csv", other.encode()), report(tmp_path, 7))).text
    again = person.get(link(bring(person, report(tmp_path, 9)), "See how it was read"))
    changed = answer(person, again, pointing=json.dumps({"do": "leave_out"}), tab="0", cells="A6")
    assert "Only someone who administers" in answer(person, changed, save="yes", name="Other").text
    assert [layout.leave_out for layout in current_settings(example.folder)[1].layouts] == [{}]


def test_each_input_of_a_run_opens_its_own_cell(example, signed_in):
    example.take()
    person = signed_in("view")
    page = person.get(re.findall(r'href="\.\.(/runs/[^"]+)">R2', person.get(f"/months/{MONTH}.html").text)[0])
    marked = {}
    for symbol, address in re.findall(r'number">(\w+) = [^\n]*\n[^\n]*?href="(/sheet/[^"]+)"', page.text):
        marked[symbol] = re.findall(
            r'<td data-at="(\w+)" class="marked[^>]*>([^<]*)', person.get(unescape(address)).text
        )
    assert (marked["M2"], marked["Pbar"], marked["m"]) == ([("H3", "1600.0")], [("K3", "29.93")], [("E17", "375")])
    assert {text for _, text in marked["Vi"]} == {"240", "260"} and len({at[0] for at, _ in marked["Vi"]}) == 1
