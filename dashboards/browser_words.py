"""Rewords potwatch's messages for a person in the web app, who has buttons and no terminal.

It is done as a page is drawn, since the record also holds the messages of earlier releases, which cannot change.
"""

import re

# Each is a pattern, and what stands in its place. They are applied in this order.
_REWORDINGS = (
    (r"Check the working with `[^`]*`, find", "Check the month's working, find"),
    (r"`potwatch (?:restate|close)[^`]*` records the new figures", "Restate it to record the new figures"),
    (r"Run `potwatch (?:verify|rebuild|reread)`(?: first)?", "Ask whoever looks after the server to check the record"),
    (r"If it cannot be had, run `potwatch[^`]*`", "If it cannot be had, close the month as a deviation"),
    (
        r"If what is missing cannot be had: `potwatch[^`]*`",
        "If what is missing cannot be had, close it as a deviation.",
    ),
    (r"can be closed by itself: `potwatch[^`]*`", "can be closed by itself."),
    (r"To start an empty record instead, delete .*", "Tell whoever looks after the server."),
    (r"Run `potwatch run`", "They are judged when the job next runs"),
    (r"(?:: see|, as with|:|;|, then run|, run) `potwatch[^`]*`(?: lists them)?(?=\.|$)", ""),
    (
        r"If the plant itself changed, put the old value back.*",
        "If the plant itself changed, put the old value back, and enter the new one as a change from a date.",
    ),
    (r"Say which run is meant under \[ids\] in plant\.toml, as in .*?\. If", "Say which run is meant. If"),
    (r"Add mail_to or webhooks under \[alerts\] in plant\.toml", "An administrator can add recipients"),
    (
        r"(?:Check each sensor's|Correct its|Set its) `(column|unit)`(?: in plant\.toml)?",
        r"Check each sensor's \1 under Set up",
    ),
    (
        r'(?:Set|Name the unit in the header, or set) \w+ = "[^"]*" or "[^"]*" in plant\.toml',
        "Say which under Set up",
    ),
    (r", or map it under \[ids\]", ""),
    (r"\bdrop (it|the [\w ]+?|its results) in the inbox", r"bring \1"),
    (r"\bDrop (what is missing|a missing file) in the inbox", r"Bring \1"),
    (r"\bdrop it again", "bring it again"),
    (r"If it is not needed, delete .*", "If it is not needed, dismiss it."),
    (r"\bis stuck in the inbox", "is stuck in the server's folder of incoming files"),
    (r"\bThe inbox\b", "The server's folder of incoming files"),
    (r"before first_month in plant\.toml", "before the plant's first month"),
    (r"\bin plant\.toml\b(?=, which has)", "of the plant"),
    (r"\bRecorded plant\.toml", "Recorded the settings"),
    (r"(^|(?<=[.:] ))plant\.toml(?= [a-z]|$)", "The set-up"),
    (r"\bplant\.toml: ", ""),
    (r"\bplant\.toml\b", "the set-up"),
)
_COMPILED = [(re.compile(pattern), new) for pattern, new in _REWORDINGS]
# A sentence that still has one of these tells what to type in a terminal or in the settings' text.
_FOR_A_TERMINAL = re.compile(
    r"`potwatch|\[(?:columns|ids|codes|folders|alerts|\[sources)|\b[Ss]et \w+ (?:= \"|in the set-up)"
    r"|\bthe inbox\b|layout's `|under `|in the layout, as in"
)
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z`])")


def for_the_browser(message: str) -> str:
    """Return a message with no advice that names a command, the inbox or plant.toml."""
    lines = []
    for line in message.split("\n"):
        if line.lstrip().startswith("To waive"):
            continue
        for pattern, new in _COMPILED:
            line = pattern.sub(new, line)
        sentences = [sentence for sentence in _SENTENCE_END.split(line) if not _FOR_A_TERMINAL.search(sentence)]
        lines.append(" ".join(sentences))
    return "\n".join(filter(None, lines))
