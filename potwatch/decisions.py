"""The decisions that a person can make. Each is carried out by the method of `Plant` that has its name.

An entry here lets `Plant.preview` rehearse the decision, and gives it its page, its button and its role in the web app.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pipeline.base.errors import UsageError

USUAL_CLOSING = "Reviewed and closed"


@dataclass(frozen=True)
class DecisionType:
    name: str
    button: str
    effect: str  # as the person is told before confirming
    given: tuple[str, ...] = ()  # the method's arguments that the button carries
    asked: tuple[tuple[str, str], ...] = ()  # those that the person types, each with its label
    usual_reason: str = ""
    role: str = "decide"

    @property
    def argument_names(self) -> list[str]:
        return [*self.given, *(name for name, _ in self.asked)]

    def arguments(self, form: Mapping[str, str]) -> dict[str, str]:
        """Return the arguments that a link or a form has filled in."""
        texts = {name: form.get(name, "").strip() for name in self.argument_names}
        return {name: text for name, text in texts.items() if text}


_ALL = (
    DecisionType(
        name="accept",
        button="Accept",
        effect="The new values stand in place of the old. Both stay in the record.",
        given=("conflicts", "file"),
    ),
    DecisionType(
        name="reject",
        button="Reject",
        effect="The old values stay, and this conflict is not raised again.",
        given=("conflicts", "file"),
    ),
    DecisionType(
        name="retract",
        button="Retract",
        effect="Nothing of the file counts any more. Its original stays archived.",
        given=("file",),
    ),
    DecisionType(
        name="dismiss",
        button="Dismiss",
        effect="The refused file is no longer asked for. It stays in the record.",
        given=("file",),
        usual_reason="Not needed",
        role="enter",
    ),
    DecisionType(
        name="void",
        button="Void the run",
        effect="The run is left out of the figures. It stays visible.",
        given=("run",),
    ),
    DecisionType(
        name="reinstate",
        button="Reinstate the run",
        effect="The run counts again.",
        given=("run",),
    ),
    DecisionType(
        name="waive",
        button="Waive",
        effect="The hold no longer keeps the month open. The waiver is printed in the report, and lapses if the "
        "facts under it change.",
        given=("check", "run", "month", "source"),
    ),
    DecisionType(
        name="approve",
        button="Record an approval",
        effect="The hold is waived for every month between the two days.",
        given=("check", "source"),
        asked=(("start", "From (YYYY-MM-DD)"), ("end", "Until (YYYY-MM-DD), if it ends")),
    ),
    DecisionType(
        name="exclude",
        button="Exclude a sensor",
        effect="The sensor's readings in this period count as missing.",
        asked=(("sensor", "Sensor"), ("start", "From (YYYY-MM-DD HH:MM)"), ("end", "Until (YYYY-MM-DD HH:MM)")),
    ),
    DecisionType(
        name="submit",
        button="Mark as sent",
        effect="The deadline is cleared. Say how it was sent.",
        given=("deadline",),
        asked=(("on", "Sent on (YYYY-MM-DD), if not today"),),
    ),
    DecisionType(
        name="withdraw",
        button="Withdraw",
        effect="The earlier decision no longer counts.",
        given=("seq",),
    ),
    DecisionType(
        name="close",
        button="Close the month",
        effect="Its figures are frozen. If they move later, you are told, and can restate them.",
        given=("month", "source"),
        usual_reason=USUAL_CLOSING,
    ),
    DecisionType(
        name="close_as_deviation",
        button="Close as a deviation",
        effect="The month stays incomplete, and its provisional figures are frozen. Its report and the "
        "half-year list what was missing. Say why it cannot be had.",
        given=("month", "source"),
    ),
    DecisionType(
        name="restate",
        button="Restate",
        effect="The month is closed again with its new figures, and needs new signatures. Every version stays "
        "readable.",
        given=("month", "source"),
    ),
    DecisionType(
        name="sign",
        button="Sign",
        effect="Your name goes into the record and the report, for this version of the month. No legal standing "
        "is claimed for it.",
        given=("month", "role", "source"),
        usual_reason="Reviewed",
    ),
    DecisionType(
        name="acknowledge",
        button="Acknowledge",
        effect="The alert is paused. It comes back if its cause is still there.",
        given=("alerts",),
        role="enter",
    ),
)
DECISIONS = {decision.name: decision for decision in _ALL}


def with_numbers(arguments: dict[str, str]) -> dict[str, Any]:
    """Return a form's arguments as `Plant` takes them, with the numbers of events as numbers."""
    converted: dict[str, Any] = dict(arguments)
    try:
        for name in arguments.keys() & {"conflicts", "alerts"}:
            converted[name] = [int(arguments[name])]
        if "seq" in arguments:
            converted["seq"] = int(arguments["seq"])
    except ValueError:
        raise UsageError("The link is not whole. Go back, and use the button again.") from None
    return converted
