"""A report as plain data, set by Typst. The data never becomes Typst source, so any text in it stays text."""

import json
import logging
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import typst

from pipeline.results.for_dashboards import (
    OVER_THE_LIMIT,
    Cause,
    Head,
    Month,
    Settings,
    Signature,
    SourceMonth,
    Units,
    __version__,
    signed_in_both_capacities,
)

_DOCUMENTS_THAT_TYPST_KEEPS = 10
_TYPE_SCALES = (1, 0.96, 1.05, 0.92, 1.1)  # tried in turn, until the last page is not nearly empty
_LEAST_OF_A_PAGE = 0.25
_ALWAYS_PRINTABLE = re.compile("[\\s\u0020-\u017f\u0391-\u03c9\u2010-\u2026\u200b−√]")
_STANDING_WORDS = {"void": "Voids the run", "wait": "Missing data", "hold": "Open hold", "note": "Note"}
_STANDING_WORDS |= {"waived": "Waived", "dormant": "Hold, if it counts"}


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
    timezone: str
    about: str = ""  # the plant's address and permit number
    blocks: list[dict[str, object]] = field(default_factory=list)

    @classmethod
    def start(cls, settings: Settings, title: str, head: Head, *, draft: bool) -> "Document":
        written = f"{datetime.now(settings.zone):%Y-%m-%d %H:%M %Z}"
        footer = (
            f"Written {written} by potwatch {__version__}, at event {head.seq} of the log. Its head hash: {head.hash}"
        )
        about = (settings.address, settings.permit_number and f"Permit {settings.permit_number}")
        document = cls(
            title=title,
            plant=settings.name,
            draft=draft,
            footer=footer,
            units=settings.units,
            timezone=settings.timezone,
            about=" · ".join(filter(None, about)),
        )
        if settings.made_up:
            document.box("This plant and all of its data are made up.")
        return document

    def heading(self, text: str, *, major: bool = False) -> None:
        self.blocks.append({"type": "part" if major else "heading", "text": _breakable(text)})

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

    def trends(self, histories: dict[str, list[tuple[Month, SourceMonth]]]) -> None:
        """Add a small chart for each source that has a figure or a limit."""
        charts = []
        for source_id, months in histories.items():
            bars = [self._bar(month, result) for month, result in months]
            heights = [bar[key] for bar in bars for key in ("value", "limit") if isinstance(bar[key], float)]
            if heights:
                _, last_result = months[-1]
                limit = self.units.number(last_result.limit_lb_per_ton, "lb/ton")
                charts.append(
                    {"title": _breakable(source_id), "limit": limit, "top": 1.1 * max(heights) or 1, "bars": bars}
                )
        if charts:
            names = [month.name for month, _ in next(iter(histories.values()))]
            self.heading(f"{names[0]} to {names[-1]}, in {self.units.name('lb/ton')}")
            self.blocks.append({"type": "trends", "charts": charts})

    def _bar(self, month: Month, result: SourceMonth) -> dict[str, Any]:
        """A month with no figure has no bar, and one without a settled verdict has an open one."""
        look = "open"
        if result.verdict in OVER_THE_LIMIT:
            look = "over"
        elif result.verdict == "complies" and not result.open_holds:
            look = "firm"
        value = self._in_the_plants_unit(result.reported_earlier_lb_per_ton or result.total_lb_per_ton)
        limit = self._in_the_plants_unit(result.limit_lb_per_ton)
        return {"label": month.name[0], "value": value, "limit": limit, "look": look}

    def _in_the_plants_unit(self, lb_per_ton: float | None) -> float | None:
        return None if lb_per_ton is None else self.units.value(lb_per_ton, "lb/ton")

    def causes(self, found: Iterable[Cause]) -> None:
        rows = []
        for cause in found:
            lines = [f"{cause.title} ({cause.citation})", *cause.lines]
            for waiver in cause.waivers:
                lines.append(f"Waived by {waiver.by} on {self.day(waiver.at)} (event {waiver.seq}): {waiver.reason}")
            rows.append((_STANDING_WORDS[cause.standing], "\n".join(lines)))
        self.table(("Standing", "Finding"), rows, "lw")

    def day(self, instant: datetime) -> str:
        """Return the day on which an instant fell at the plant."""
        return f"{instant.astimezone(ZoneInfo(self.timezone)):%Y-%m-%d}"

    def moment(self, instant: datetime) -> str:
        return f"{instant.astimezone(ZoneInfo(self.timezone)):%Y-%m-%d %H:%M %Z}"

    def signature(self, signed: Sequence[Signature] = ()) -> None:
        if signed:
            self.heading("Signed in potwatch")
            rows = [
                (
                    signature.capacity[0].upper() + signature.capacity[1:],
                    signature.by,
                    self.moment(signature.at),
                    signature.version,
                    signature.seq,
                    signature.reason,
                )
                for signature in signed
            ]
            self.table(("As", "By", "On", "Version", "Event", "Remark"), rows, "lllrrw")
            for sentence in signed_in_both_capacities(signed):
                self.paragraph(sentence)
            self.paragraph("These are entries in the plant's record. No legal standing is claimed for them.")
        self.blocks.append({"type": "signature"})

    def pdf(self) -> bytes:
        if lacking := _without_a_font(json.dumps(asdict(self), ensure_ascii=False)):
            warning = (
                f"No font on this computer has some characters of this report, such as U+{ord(lacking[0]):04X}, so "
                "they print as boxes. Install a font for that script, such as Noto, and write the report again."
            )
            logging.getLogger("potwatch").warning(warning)
            self.blocks.insert(0, {"type": "box", "text": warning})
        template = Path(__file__).with_name("report.typ")
        for scale in _TYPE_SCALES:
            compiler = typst.Compiler(template, sys_inputs={"report": json.dumps(asdict(self) | {"scale": scale})})
            if json.loads(compiler.query("<end>", field="value", one=True)) >= _LEAST_OF_A_PAGE:
                break
        compiled = compiler.compile()
        assert isinstance(compiled, bytes)
        _empty_typsts_cache()
        return compiled


def _empty_typsts_cache() -> None:
    """Typst keeps about 70 MB of each report until ten more documents are made, which a server cannot afford."""
    for _ in range(_DOCUMENTS_THAT_TYPST_KEEPS + 1):
        typst.compile(b"", ignore_system_fonts=True)


def _without_a_font(text: str) -> list[str]:
    """Typst uses the computer's fonts for other scripts. It reports a lack only when it is held to PDF/A."""

    def prints(characters: str) -> bool:
        try:
            typst.compile(
                b"#set document(date: datetime.today())\n#sys.inputs.text",
                sys_inputs={"text": characters},
                pdf_standards="a-2b",
            )
        except typst.TypstError:
            return False
        return True

    rare = sorted(set(_ALWAYS_PRINTABLE.sub("", text)))
    if not rare or prints(" ".join(rare)):
        return []
    return list(islice((character for character in rare if not prints(character)), 1))
