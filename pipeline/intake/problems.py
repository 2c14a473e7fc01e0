"""Why a file is refused, and what is reported about one that is taken."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from pipeline.base.text import counted, listed

MOST_MESSAGES = 40
MOST_LIKE_PROBLEMS = 5
MOST_CHARACTERS = 60


class CellError(ValueError):
    """A cell cannot be read. The text follows the cell's value in a sentence, and says what to do."""


class AmbiguousCellError(CellError):
    """A cell can be read in two ways, or names a day that does not exist. It refuses even a logger file."""


@dataclass(frozen=True)
class Problem:
    cause: str
    line: int | None = None
    column: str | None = None
    value: str | None = None
    sheet: str | None = None
    cells: tuple[str, ...] = field(default=(), compare=False)  # the addresses that it is about

    def __str__(self) -> str:
        places = [
            self.sheet and f"sheet {quoted(self.sheet)}",
            f"line {self.line}" if self.line else None,
            self.column and f"column {quoted(self.column)}",
        ]
        found = "" if self.value is None else f"{quoted(self.value)} " if self.value else "the cell "
        place = ", ".join(filter(None, places))
        return f"{place}{': ' if place else ''}{found}{self.cause}."


class RefusedError(Exception):
    """Nothing of the file is taken."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = [Problem(problem) if isinstance(problem, str) else problem for problem in problems]
        super().__init__("\n".join(self.messages))

    @property
    def messages(self) -> list[str]:
        """One message for each problem, but many like problems are one message with a count."""
        alike: dict[object, list[Problem]] = defaultdict(list)
        for problem in sorted(
            dict.fromkeys(self.problems), key=lambda problem: (problem.sheet or "", problem.line or 0)
        ):
            alike[problem.sheet, problem.column, problem.cause].append(problem)
        messages = []
        for first, *rest in alike.values():
            if len(rest) < MOST_LIKE_PROBLEMS:
                messages += [str(problem) for problem in (first, *rest)]
            else:
                lines = listed(problem.line for problem in rest)
                messages.append(
                    f"{first} The same goes for {counted(len(rest) + 1, 'row')} in all: also lines {lines}."
                )
        more = len(messages) - MOST_MESSAGES
        if more > 0:
            return [*messages[:MOST_MESSAGES], f"There are {more:,} more problems."]
        return messages


class UnknownFormError(RefusedError):
    """Nothing is known to be wrong with the file, but no layout describes it and it is none of potwatch's sheets."""


def quoted(text: str) -> str:
    shown = "".join(character if character.isprintable() else "?" for character in text[:MOST_CHARACTERS])
    return f"'{shown}…'" if len(text) > MOST_CHARACTERS else f"'{shown}'"


@dataclass
class Notices:
    """Rows that were skipped or set aside, counted by reason."""

    line_of: Callable[[int], int] = int  # in the file
    _lines: dict[str, list[int]] = field(default_factory=dict)
    _counts: dict[str, int] = field(default_factory=dict)

    def add(self, text: str, lines: Iterable[int] = (), count: int | None = None) -> None:
        listed_so_far = self._lines.get(text, [])
        lines = [line for line in map(self.line_of, lines) if line not in listed_so_far]
        self._lines[text] = (listed_so_far + lines)[:MOST_LIKE_PROBLEMS]
        self._counts[text] = self._counts.get(text, 0) + (len(lines) if count is None else count)

    def messages(self) -> tuple[str, ...]:
        messages = []
        for text, lines in self._lines.items():
            more = self._counts[text] - len(lines)
            where = f"lines {listed(lines)}" if len(lines) > 1 else f"line {listed(lines)}"
            if more > 0:
                where += f" and {more:,} more"
            messages.append(f"{where}: {text}." if lines else f"{text}.")
        return tuple(messages)
