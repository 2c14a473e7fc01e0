"""Reads plant.toml as Notepad saves it, and words its errors for the person who typed it.

An unknown key, or a value that cannot be used, refuses the whole file with a `SettingsError` (see `base.py`). The job
then takes nothing, and reports its failure to the recipients of the settings that were last recorded.
"""

import re
import tomllib
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from pipeline.base.encoding import WESTERN, decode, detect_encoding, looks_garbled
from pipeline.base.errors import SettingsError
from pipeline.settings.plant import Folders, Settings

FILE_NAME = "plant.toml"
MAX_BYTES = 2**20
_PATTERN_HELP = {
    "webhooks": "must be the name of an environment variable that holds the address, such as POTWATCH_TEAMS_URL. "
    "The address is a secret, and plant.toml goes into the log",
    "heartbeat": "must be the name of an environment variable that holds the address, such as POTWATCH_HEARTBEAT_URL",
    "first_month": 'must be a month in quotes, such as "2026-10"',
    "smtp_host": "must be a host name alone",
}


def read_settings_text(folder: Path) -> str:
    path = folder / FILE_NAME
    try:
        if path.stat().st_size > MAX_BYTES:
            raise SettingsError(f"{path} is larger than 1 MB, so it is not a settings file.")
        content = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        if path.with_suffix(".toml.txt").exists():
            raise SettingsError(f"Rename {path}.txt to {FILE_NAME}: Notepad added the .txt.") from None
        raise SettingsError(
            f"There is no {FILE_NAME} in {folder}. Give the plant's folder with --plant, "
            "or make one with `potwatch init DIR`."
        ) from None
    except OSError as error:
        raise SettingsError(f"{path} cannot be read: {error.strerror}.") from None
    text = decode(content)
    if detect_encoding(content) == WESTERN and looks_garbled(text):
        raise SettingsError(f"{path} is in an unknown code page. Save it again, with the encoding UTF-8.")
    return with_plain_line_ends(text)


def with_plain_line_ends(text: str) -> str:
    """Return a text with each of its lines ended as TOML ends them. `str.splitlines` would also break at U+2028."""
    return "\n".join(re.split(r"\r*\n|\r", text)).rstrip("\x1a")


def text_or_nothing(folder: Path) -> str:
    """Return plant.toml's text, which is empty for a plant that has not been set up."""
    return read_settings_text(folder) if (folder / FILE_NAME).exists() else ""


def current_settings(folder: Path) -> tuple[str, Settings]:
    text = read_settings_text(folder)
    return text, checked_settings(text)


def checked_settings(text: str) -> Settings:
    """Today's settings are held to rules that those in an old log need not meet."""
    if len(text.encode()) > MAX_BYTES:
        raise SettingsError(f"{FILE_NAME} may not be larger than 1 MB.")
    settings = parse_settings(text)
    for group in settings.averaging_groups:
        first = settings.for_pollutant(group.pollutant).group_start(group)
        for line in map(settings.for_pollutant(group.pollutant).source, group.sources):
            days = {
                first,
                *(change.since for change in line.changes),
                *(dated.since for version in line.versions for dated in version.limits),
            }
            rules = {limit.rule for day in days if first <= day <= group.until and (limit := line.limit_on(day))}
            if others := rules - {group.rule}:
                raise SettingsError(
                    f"{FILE_NAME}: the averaging group {group.id} has rule = {group.rule!r}, and its line {line.id} is "
                    f"under {', '.join(sorted(others))}. Correct the rule, or give the group its `from` and `until`."
                )
    return settings


def folders_of(plant: Path) -> Folders:
    """The usual ones, while plant.toml cannot be read."""
    try:
        return parse_settings(read_settings_text(plant)).folders
    except SettingsError:
        return Folders.model_validate({})


def parse_document(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{FILE_NAME}: {error}. {_syntax_help(text, str(error))}") from None


@lru_cache(maxsize=32)
def parse_settings(text: str) -> Settings:
    document = parse_document(text)
    try:
        return Settings.model_validate(document)
    except ValidationError as error:
        raise SettingsError("\n".join(_worded(detail, document) for detail in error.errors())) from None


def _syntax_help(text: str, error: str) -> str:
    position = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(position[1]) - 1] if position else ""
    key = line.partition("=")[0].strip()[:60]
    if re.search("[“”‘’]", line):
        return f'Type straight quotes (") around the value of {key}, not curly ones.'
    if "\u00a0" in line:
        return f"The line of {key} has a no-break space, as in text copied from a page. Type its spaces again."
    if re.search(r"=\s*\d+,\d", line):
        return f"Write {key} with a decimal point and no thousands separator."
    if "\\" in line:
        return f"Put the value of {key} in single quotes, because it has a backslash."
    return f"Look at {key or 'the end of the file'}: text needs quotes, a date is YYYY-MM-DD, and a key stands once."


def _worded(detail: ErrorDetails, document: Any) -> str:
    """Return where the error is, by id rather than by position, and what to do.

    Pydantic's own echo of the value is left out, since it may be a secret that was put there by mistake.
    """
    places: list[str] = []
    for part in detail["loc"]:
        try:
            document = document[part]
        except (KeyError, IndexError, TypeError):
            document = None
        if isinstance(part, int):
            named = isinstance(document, dict) and (document.get("id") or document.get("name"))
            places[-1] += f" {named!r}" if named else f" no. {part + 1}"
        else:
            places.append(part)
    message = detail["msg"].removeprefix("Value error, ").replace("Input should", "should").replace("tuple", "list")
    if detail["type"] == "missing":
        message = "is missing. Add it"
    elif detail["type"] == "string_pattern_mismatch":
        helps = [text for key, text in _PATTERN_HELP.items() if key in places[-1]]
        message = helps[0] if helps else "must be one mail address, such as ehs@example.com"
    return ": ".join([FILE_NAME, *([", ".join(places)] if places else []), message]) + "."
