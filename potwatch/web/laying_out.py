"""A proposed layout, corrected with drop-downs beside the rows that it gives."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import tomlkit
from flask import Blueprint, abort, flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_login import current_user

from pipeline.base.errors import PotwatchError, UsageError
from pipeline.intake.sheets.kinds import KINDS, kinds_of
from pipeline.recording.proposals import Proposal
from pipeline.settings.editing import layout_text
from pipeline.settings.layout import COMBINATIONS, SUMMARIES
from potwatch.web import tasks
from potwatch.web.bringing import files_of
from potwatch.web.house import house, needs, page

routes = Blueprint("laying_out", __name__)
FIXED = "fixed"
_WORDS = {"column": "Column", "label": "Beside", "tab": "Tab name", "title": "Title", "spread": "Each column's"}
_EXTRAS = ("unit", "part")


class Choice(NamedTuple):
    """One column of a sheet, as the form shows it."""

    stem: str
    has_a_unit: bool
    options: dict[str, str]  # words, by the JSON of a pick
    chosen: str
    typed: dict[str, str]  # its value, unit and part


def _words(picks: list[dict[str, Any]]) -> str:
    return " + ".join(map(_words_for_one, picks))


def _words_for_one(pick: dict[str, Any] | str) -> str:
    how, place = ("column", pick) if isinstance(pick, str) else next(iter(pick.items()))
    if how in COMBINATIONS:
        return f"{how.replace('_', ' ').capitalize()}: {', '.join(map(_words_for_one, place))}"
    if how == "around":
        return f"The {place} that the form names"
    return f"{_WORDS.get(how, f'{how.capitalize()} of')} “{place}”"


def _choices(table: dict[str, Any], proposal: Proposal, others: bool) -> list[Choice]:
    offered = [{"column": header} for header in proposal.headers] + [{"label": label} for label in proposal.labels]
    offered += [
        {how: header} for how in SUMMARIES for header in proposal.headers if table["kind"] in ("runs", "trains")
    ]
    options = {json.dumps([pick]): _words([pick]) for pick in [*offered, {"tab": "{}"}]}
    columns = KINDS[table["kind"]].columns if table["kind"] in KINDS else ()
    units = {column.stem: bool(column.unit) for column in columns if others or not column.of_others}
    found = []
    for stem in dict.fromkeys([*units, *table["columns"]]):
        given = table["columns"].get(stem, [])
        picks = [
            {"column": p} if isinstance(p, str) else dict(p) for p in (given if isinstance(given, list) else [given])
        ]
        typed = {key: str(picks[0].pop(key)) for key in ("value", *_EXTRAS) if len(picks) == 1 and key in picks[0]}
        chosen = FIXED if "value" in typed else json.dumps(picks) if picks else ""
        own = {chosen: _words(picks)} if chosen not in ("", FIXED) else {}
        found.append(
            Choice(
                stem, units.get(stem, False), {"": "Not picked", FIXED: "A fixed value"} | options | own, chosen, typed
            )
        )
    return found


def _blank_layout(proposal: Proposal) -> dict[str, Any]:
    """Return a layout to start from, for a form that is not recognized."""
    when = [*proposal.labels, *proposal.headers][:2]
    return {"name": "A new form", "when": when, "tables": [{"kind": "", "columns": {}}]}


def _edited(form: Mapping[str, str]) -> str:
    """The layout as it was shown, with what was chosen since."""
    try:
        layout = json.loads(form["document"]) | {"name": form["name"].strip()}
        layout |= {"when": form["when"].splitlines()}
        layout = {key: value for key, value in layout.items() if key != "across"} | (
            {"across": True} if "across" in form else {}
        )
        for number, table in enumerate(layout["tables"]):
            stems = [key.removeprefix(f"pick-{number}-") for key in form if key.startswith(f"pick-{number}-")]
            picked = {stem: _picks(form, f"{number}-{stem}") for stem in stems if form[f"pick-{number}-{stem}"]}
            table |= {"kind": form[f"kind-{number}"], "columns": picked}
            if table["kind"] in KINDS and table["kind"] != json.loads(form["document"])["tables"][number]["kind"]:
                table["columns"] = {KINDS[table["kind"]].columns[0].stem: next(iter(picked.values()), {"tab": "{}"})}
        return layout_text(layout)
    except (ValueError, KeyError, TypeError, AttributeError, IndexError):
        raise UsageError("The form is not whole. Go back, and load the page again.") from None


def _picks(form: Mapping[str, str], key: str) -> Any:
    picks = [{"value": form[f"value-{key}"]}] if form[f"pick-{key}"] == FIXED else json.loads(form[f"pick-{key}"])
    if len(picks) > 1:
        return picks
    return picks[0] | {extra: text for extra in _EXTRAS if (text := form.get(f"{extra}-{key}", "").strip())}


@routes.route("/bring/<batch>/layout/<int:number>", methods=["GET", "POST"])
@needs("enter")
def correct(batch: str, number: int) -> ResponseReturnValue:
    path = next(iter(files_of(batch)[number:]), None) or abort(404)
    text, save = _edited(request.form) if request.method == "POST" else None, "save" in request.form
    settings, action = house().settings(), request.path
    replaces = settings and any(each.name == request.form.get("name", "").strip() for each in settings.layouts)
    if save and replaces and not current_user.account.can("administer"):
        abort(403)

    def shown(proposal: Proposal, error: PotwatchError | None = None) -> ResponseReturnValue:
        if save and not error:
            flash("The layout is saved. From now on, this form is read as it is.")
        if (save and not error) or not (proposal.text or proposal.unknown):
            return redirect(f"/bring/{batch}", 303)
        layout = tomlkit.parse(proposal.text).unwrap()["layouts"][0] if proposal.text else _blank_layout(proposal)
        tables = [
            (table["kind"], _choices(table, proposal, bool(settings and settings.pollutants[1:])))
            for table in layout["tables"]
        ]
        content = {
            "proposal": proposal,
            "layout": layout,
            "tables": tables,
            "kinds": {name: kind.title for name, kind in KINDS.items() if not settings or kind in kinds_of(settings)},
            "action": action,
        }
        return page("layout.html", f"A layout for {path.name}", batch=batch, error=error and str(error), **content)

    def failed(error: PotwatchError) -> ResponseReturnValue:
        if text is None:
            raise error
        return tasks.start(
            "Reading the form",
            lambda plant: plant.layout(path),
            lambda first: shown(replace(first, text=text, tables=(), unknown=()), error),
        )

    return tasks.start("Reading the form", lambda plant: plant.layout(path, text=text, save=save), shown, failed)
