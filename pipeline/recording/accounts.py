"""Keeps the record of the accounts in step with their file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.base.errors import StoreError
from pipeline.base.text import fold
from pipeline.events.accounts import AccountChanged
from pipeline.log.accounts_file import read_accounts, removal_of
from pipeline.log.log import Log, open_log
from pipeline.log.store import database_path
from pipeline.results.verification import require_a_sound_log


@contextmanager
def recording_a_change(plant: Path, actor: str | None, change: AccountChanged) -> Iterator[None]:
    """Record a change, and hold the store while the file is written.

    A plant that has no record yet has nothing to sign. Its accounts are noted once it has one.
    """
    if not database_path(plant).exists():
        yield
        return
    with open_log(plant, write=True) as log:
        if log.head_seq:
            require_a_sound_log(log)
            note_unrecorded_accounts(log)
            with log.transaction(actor) as transaction:
                transaction.append(change)
        yield


def note_unrecorded_accounts(log: Log) -> None:
    """Record the accounts that an earlier release made, that were made before the record, or that were edited."""
    try:
        in_the_file = read_accounts(log.plant)
    except StoreError:  # no one can sign in then, or this user may not read the file
        return
    recorded = {fold(event.payload.name): event.payload for event in log.of_type(AccountChanged)}

    changes = []
    for key, account in in_the_file.items():
        found = account.as_event("found in the file of accounts")
        if key not in recorded or recorded[key].rights != found.rights:
            changes.append(found)
    for key, last_change in recorded.items():
        if last_change.role and key not in in_the_file:
            changes.append(removal_of(last_change.name))

    if changes:
        with log.transaction("potwatch") as transaction:
            for change in changes:
                transaction.append(change)
