"""A report as plain data, set by Typst. The data never becomes Typst source, so any text in it stays text."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path

import typst

from pipeline.results.door import Finding, Head, Settings, Signature, Units, __version__, in_units

_SEVERITY_WORDS = {"void": "Voids the run", "wait": "Missing data", "hold": "Open hold", "note": "Note"}


def _breakable(text: object) -> str:
    """A long id or file name gets places to break, so that it stays in its cell."""
    return re.sub(r"(\S{24})(?=\S{4})", "\\1\u200b", "–" if text is None else str(text))


@dataclass
class Document:
    title: str
    plant: str
    draft: bool
    footer: str
    units: Units
    blocks: list[dict[str, object]] = field(default_factory=list)

    @classmethod
    def start(cls, settings: Settings, title: str, head: Head, *, draft: bool) -> "Document":
        written = f"{datetime.now(settings.zone):%Y-%m-%d %H:%M %Z}"
        footer = (
            f"Written {written} by potwatch {__version__}, at event {head.seq} of the log. Its head hash: {head.hash}"
        )
        document = cls(title, settings.name, draft, footer, settings.units)
        if settings.made_up:
            document.box("This plant and all of its data are made up.")
        return document

    def heading(self, text: str, *, new_page: bool = False) -> None:
        self.blocks.append({"type": "page" if new_page else "heading", "text": _breakable(text)})

    def paragraph(self, text: str) -> None:
        self.blocks.append({"type": "paragraph", "text": _breakable(text)})

    def verbatim(self, text: str) -> None:
        self.blocks.append({"type": "paragraph", "text": text})

    def box(self, text: str) -> None:
        self.blocks.append({"type": "box", "text": _breakable(text)})

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[object]], widths: str, *, bold_last: bool = False
    ) -> None:
        """`widths` has a letter for each column: `l` or `r` fits its text, and `w` takes what is left."""
        cells = [[_breakable(cell) for cell in row] for row in rows]
        table = {
            "type": "table",
            "header": [_breakable(cell) for cell in header],
            "rows": cells,
            "widths": list(widths),
        }
        self.blocks.append(table | {"bold_last": bold_last} if cells else {"type": "paragraph", "text": "None."})

    def findings(self, found: Iterable[tuple[str, Finding]]) -> None:
        rows = []
        for owner, finding in found:
            waiver = finding.waiver
            waived = (
                f"\nWaived by {waiver.by} on {waiver.at:%Y-%m-%d} (event {waiver.seq}): {waiver.reason}"
                if waiver
                else ""
            )
            said = in_units(finding, self.units, with_advice=False)
            text = f"{f'{owner}: ' if owner else ''}{finding.title}. {said} ({finding.citation}){waived}"
            rows.append(("Waived" if waiver else _SEVERITY_WORDS[finding.severity], text))
        self.table(("Standing", "Finding"), rows, "lw")

    def signature(self, signed: Sequence[Signature] = ()) -> None:
        if signed:
            self.heading("Signed in potwatch")
            rows = [
                (each.role.capitalize(), each.by, f"{each.at:%Y-%m-%d %H:%M} UTC", each.version, each.seq, each.reason)
                for each in signed
            ]
            self.table(("As", "By", "On", "Version", "Event", "Remark"), rows, "lllrrw")
            self.paragraph("These are entries in the plant's record. No legal standing is claimed for them.")
        self.blocks.append({"type": "signature"})

    def pdf(self) -> bytes:
        template = Path(__file__).with_name("report.typ").read_bytes()
        compiled = typst.compile(template, sys_inputs={"report": json.dumps(asdict(self))})
        assert isinstance(compiled, bytes)
        return compiled
