"""The checklist offers a way to end every month, and to sign and report one source by itself."""

import re
from html import unescape

from tests.record.test_deviations import with_a_short_line
from tests.support.example import MONTH

PAGE = f"/months/{MONTH}.html"


def press(person, words, reason):
    (address,) = re.findall(rf'href="([^"]*)">{words}</a>', person.get(PAGE).text)
    return person.send(unescape(address), reason=reason)


def test_one_line_is_closed_signed_and_reported_and_the_other_ends_as_a_deviation(example, signed_in):
    with_a_short_line(example)
    person = signed_in("decide")
    press(person, "Close L1 by itself", "Reviewed")
    press(person, "Sign L1 as responsible official", "Signed")
    page = person.send(PAGE)
    assert re.search(rf"{MONTH}-for-l1-\w+-v1.pdf", page.text) and "Signed as responsible official for L1" in page.text
    page = press(person, "Close L2 as a deviation", "No runs were made")
    assert "This month was closed as a deviation" in page.text and "Sign as reviewer" in page.text


def test_the_checklist_names_an_open_conflict_beside_the_other_holds(example, signed_in):
    example.change(example.runs, {"run_id": "R1"}, max_vacuum_inhg=12)
    example.take()
    person = signed_in("decide")
    assert "A conflict is open" not in person.get(PAGE).text
    example.send("again.csv", [example.lab[0] | {"fluoride_ug": 380}])
    page = person.get(PAGE).text
    assert "A conflict is open" in page and "hold “Leak check vacuum”" in page
