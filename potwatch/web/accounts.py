"""What can be done with an account. Every change goes on the plant's record, with who made it."""

import hashlib
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, cast

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from filelock import FileLock

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.base.text import fold, printable
from pipeline.log.accounts_file import ACCOUNTS_FILE, ROLES, Account, Role, read_accounts, removal_of, write_accounts
from pipeline.log.log import without_a_claim_to_be_signed_in
from pipeline.recording.accounts import recording_a_change

PASSWORD_CHARACTERS = (12, 200)
MAX_NAME_CHARACTERS = 60
INVITATION_S = 3 * 86_400
_HASHER = PasswordHasher()
_NOT_INVITED: dict[str, Any] = {"invitation_sha256": "", "invited_until_s": 0}


class Accounts:
    """A plant's accounts. `by` is who makes the changes, and is by default the computer's user."""

    def __init__(self, plant: Path, by: str | None = None) -> None:
        self._plant = plant
        self._by = by

    def all(self) -> dict[str, Account]:
        """Return the accounts by folded name. They are read each time, so a change by a command counts at once."""
        return read_accounts(self._plant)

    def named(self, name: str) -> Account:
        account = self.all().get(fold(name))
        if account is None:
            raise UsageError(f"There is no account {name!r}.")
        return account

    # Making and removing

    def add_first(self, name: str, password: str) -> Account:
        first = Account(_checked_name(name), "administer", _hashed(password))
        with self._locked():
            if self.all():
                raise NotAllowedError("The first account has already been made.")
            self._save(first.name, first, "made, as the first")
        return first

    def invite(self, name: str, role: str, *, is_official: bool = False) -> str:
        """Return the token with which the person chooses how to sign in, which no one else then knows."""
        token = _new_token()
        account = Account(_checked_name(name), _checked_role(role, is_official), is_official=is_official)
        with self._locked():
            if fold(account.name) in self.all():
                raise NotAllowedError(f"There is already an account {account.name}. Choose another name.")
            self._save(account.name, replace(account, **_invitation(token)), "made")
        return token

    def invite_again(self, name: str) -> str:
        """Return a new token. The person's password or company sign-in stops working."""
        token = _new_token()
        self._change(name, "given a new invitation", password_hash="", company_identity="", **_invitation(token))
        return token

    def invite_to_switch(self, name: str) -> str:
        """Return a token with which a person moves to the company's sign-in. Until then their password works."""
        token = _new_token()
        self._change(name, "invited to the company's sign-in", **_invitation(token))
        return token

    def remove(self, name: str) -> None:
        with self._locked():
            self._save(self.named(name).name, None, "removed")

    # Changing

    def set_password(self, name: str, password: str) -> Account:
        """A new password also ends a lockout."""
        changes = {"password_hash": _hashed(password), "company_identity": "", "unlocked_at_s": time.time()}
        what_was_done = "given a new password" if self.named(name).password_hash else "given its password"
        return self._change(name, what_was_done, **changes, **_NOT_INVITED)

    def set_company_identity(self, name: str, identity: str) -> Account:
        changes = {"password_hash": "", "company_identity": identity}
        return self._change(name, "tied to a company sign-in", **changes, **_NOT_INVITED)

    def set_role(self, name: str, role: str, *, is_official: bool = False) -> None:
        self._change(name, "given a role", role=_checked_role(role, is_official), is_official=is_official)

    def disable(self, name: str) -> None:
        self._change(name, "disabled", is_disabled=True, calendar_sha256="")

    def enable(self, name: str) -> None:
        self._change(name, "enabled", is_disabled=False)

    def unlock(self, name: str) -> None:
        self._change(name, "unlocked", unlocked_at_s=time.time())

    def new_calendar_token(self, name: str) -> str:
        token = _new_token()
        self._change(name, "given a calendar address", calendar_sha256=_sha256(token))
        return token

    def revoke_calendar_token(self, name: str) -> None:
        self._change(name, "left with no calendar address", calendar_sha256="")

    # Finding

    def verified(self, name: str, password: str) -> Account | None:
        """An unknown name takes as long as a wrong password."""
        account = self.all().get(fold(name))
        known_hash = account.password_hash if account else ""
        try:
            _HASHER.verify(known_hash or _nobodys_hash(), password)
        except (VerificationError, InvalidHashError):
            return None
        return account

    def invited(self, token: str) -> Account | None:
        waiting = [account for account in self._enabled() if time.time() < account.invited_until_s]
        return next((account for account in waiting if _is_of(token, account.invitation_sha256)), None)

    def of_calendar_token(self, token: str) -> Account | None:
        return next((account for account in self._enabled() if _is_of(token, account.calendar_sha256)), None)

    def of_company_identity(self, identity: str) -> Account | None:
        return next((account for account in self.all().values() if account.company_identity == identity), None)

    def _enabled(self) -> list[Account]:
        return [account for account in self.all().values() if not account.is_disabled]

    # Saving

    @contextmanager
    def _locked(self) -> Iterator[None]:
        path = self._plant / ACCOUNTS_FILE
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with FileLock(path.with_suffix(".lock")):
            yield

    def _change(self, name: str, what_was_done: str, **changes: Any) -> Account:
        with self._locked():
            account = replace(self.named(name), **changes)
            self._save(account.name, account, what_was_done)
        return account

    def _save(self, name: str, account: Account | None, what_was_done: str) -> None:
        accounts = self.all()
        if account:
            accounts[fold(name)] = account
        else:
            del accounts[fold(name)]
        if not any(other.can("administer") and other.credential for other in accounts.values()):
            raise NotAllowedError("The plant must keep one person who can sign in and administer it.")
        change = account.as_event(what_was_done) if account else removal_of(name)
        with recording_a_change(self._plant, self._by, change):
            write_accounts(self._plant, accounts)


@cache
def _nobodys_hash() -> str:
    return _HASHER.hash(secrets.token_hex())


def _new_token() -> str:
    return secrets.token_urlsafe(24)


def _invitation(token: str) -> dict[str, Any]:
    return {"invitation_sha256": _sha256(token), "invited_until_s": time.time() + INVITATION_S}


def _sha256(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def _is_of(token: str, sha256: str) -> bool:
    return secrets.compare_digest(sha256, _sha256(token))


def _hashed(password: str) -> str:
    shortest, longest = PASSWORD_CHARACTERS
    if not shortest <= len(password) <= longest:
        raise UsageError(f"A password needs {shortest} to {longest} characters. A few words make a good one.")
    return _HASHER.hash(password)


def _checked_name(name: str) -> str:
    name = without_a_claim_to_be_signed_in(printable(name))
    if not 0 < len(name) <= MAX_NAME_CHARACTERS:
        raise UsageError(f"Give the person's name, in at most {MAX_NAME_CHARACTERS} characters.")
    return name


def _checked_role(role: str, is_official: bool) -> Role:
    if role not in ROLES:
        raise UsageError(f"The roles are: {', '.join(ROLES)}.")
    checked = cast(Role, role)
    if is_official and not Account("", checked).can("decide"):
        raise UsageError("A responsible official signs, and so needs the role Decide or Administer.")
    return checked
