"""Saves an edit of the settings, unless the text that it was made from has changed meanwhile."""

from pipeline.base.errors import StaleError
from pipeline.events.event import AnyEvent
from pipeline.recording.session import Session
from pipeline.settings.load import text_or_nothing

EDITED_MEANWHILE = "Someone has changed the settings since you opened them, so nothing was saved. Open them again."


def configure(session: Session, text: str, reason: str, replacing: str | None) -> AnyEvent:
    plant = session.log.plant
    old_text = text_or_nothing(plant)
    if replacing not in (None, old_text):
        raise StaleError(EDITED_MEANWHILE)
    event = session.configure(text, reason)
    if not (old_text or session.log.rehearsal):
        (plant / "inbox").mkdir(exist_ok=True)
    return event
