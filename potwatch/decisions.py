"""The decisions that the app offers. Each is the method of `Plant` of that name."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pipeline.base.errors import UsageError


class Verb(NamedTuple):
    button: str
    says: str
    given: str  # the arguments that the button carries
    asked: tuple[tuple[str, str], ...] = ()  # those that the person types, with their labels
    reason: str = ""
    role: str = "decide"

    def arguments(self, values: Mapping[str, str]) -> dict[str, str]:
        names = (*self.given.split(), *(name for name, _ in self.asked))
        return {name: values[name].strip() for name in names if values.get(name, "").strip()}


# fmt: off
VERBS = {
    "accept": Verb("Accept", "The new values stand in place of the old. Both stay in the record.", "conflicts file"),
    "reject": Verb("Reject", "The old values stay, and this conflict is not raised again.", "conflicts file"),
    "retract": Verb("Retract", "Nothing of the file counts any more. Its original stays archived.", "file"),
    "dismiss": Verb("Dismiss", "The refused file is no longer asked for. It stays in the record.", "file",
                    reason="Not needed", role="enter"),
    "void": Verb("Void the run", "The run is left out of the figures. It stays visible.", "run"),
    "reinstate": Verb("Reinstate the run", "The run counts again.", "run"),
    "waive": Verb("Waive", "The hold no longer keeps the month open. The waiver is printed in the report, and lapses "
                  "if the facts under it change.", "check run month source"),
    "approve": Verb("Record an approval", "The hold is waived for every month between the two days.", "check source",
                    (("start", "From (YYYY-MM-DD)"), ("end", "Until (YYYY-MM-DD), if it ends"))),
    "exclude": Verb("Exclude a sensor", "The sensor's readings in this period count as missing.", "",
                    (("sensor", "Sensor"), ("start", "From (YYYY-MM-DD HH:MM)"), ("end", "Until (YYYY-MM-DD HH:MM)"))),
    "submit": Verb("Mark as sent", "The deadline is cleared. Say how it was sent.", "deadline",
                   (("on", "Sent on (YYYY-MM-DD), if not today"),)),
    "withdraw": Verb("Withdraw", "The earlier decision no longer counts.", "seq"),
    "close": Verb("Close the month", "Its figures are frozen. If they move later, you are told, and can restate them.",
                  "month source", reason="Reviewed and closed"),
    "close_as_deviation": Verb("Close as a deviation", "The month stays incomplete, and its provisional figures are "
                               "frozen. Its report and the half-year list what was missing. Say why it cannot be had.",
                               "month source"),
    "restate": Verb("Restate", "The month is closed again with its new figures, and needs new signatures. Every "
                    "version stays readable.", "month source"),
    "sign": Verb("Sign", "Your name goes into the record and the report, for this version of the month. No legal "
                 "standing is claimed for it.", "month role source", reason="Reviewed"),
    "acknowledge": Verb("Acknowledge", "The alert is paused. It comes back if its cause is still there.", "alerts",
                        role="enter"),
}
# fmt: on


def typed(arguments: dict[str, str]) -> dict[str, Any]:
    """As `Plant` takes them."""
    try:
        lists = {name: [int(arguments[name])] for name in ("conflicts", "alerts") if name in arguments}
        return arguments | lists | ({"seq": int(arguments["seq"])} if "seq" in arguments else {})
    except ValueError:
        raise UsageError("The link is not whole. Go back, and use the button again.") from None
