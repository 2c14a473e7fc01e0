"""Named logins. They live in a file of their own, so no password hash reaches the log, a backup or an export."""

import hashlib
import json
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import cache
from pathlib import Path

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from filelock import FileLock

from pipeline.base.errors import NotAllowedError, StoreError, UsageError
from pipeline.base.files import replaced
from pipeline.base.text import fold, printable

# Each role may do all that those before it may.
ROLES = {"view": "View", "enter": "Enter data", "decide": "Decide", "administer": "Administer"}
PASSWORD_CHARACTERS = (12, 200)
MAX_NAME_CHARACTERS = 60
INVITATION_S = 3 * 86_400
_HASHER = PasswordHasher()


@dataclass(frozen=True)
class Account:
    name: str
    role: str
    password_hash: str = ""
    invitation_sha256: str = ""
    invited_until_s: float = 0

    def can(self, role: str) -> bool:
        return list(ROLES).index(self.role) >= list(ROLES).index(role)


class Accounts:
    def __init__(self, plant: Path) -> None:
        self._path = plant / ".accounts" / "accounts.json"

    def all(self) -> dict[str, Account]:
        """By folded name. It is read each time, so that a change by a command counts at once."""
        try:
            return {fold(each["name"]): Account(**each) for each in json.loads(self._path.read_bytes())}
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, TypeError, KeyError) as error:
            raise StoreError(
                f"{self._path} cannot be read. Restore it, or delete it to make the accounts again."
            ) from error

    def named(self, name: str) -> Account:
        if account := self.all().get(fold(name)):
            return account
        raise UsageError(f"There is no account {name!r}.")

    @contextmanager
    def _changing(self) -> Iterator[dict[str, Account]]:
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with FileLock(self._path.with_suffix(".lock")):
            accounts = self.all()
            yield accounts
            if not any(each.can("administer") and each.password_hash for each in accounts.values()):
                raise NotAllowedError("The plant must keep one person who can sign in and administer it.")
            with replaced(self._path) as draft:
                draft.write_text(json.dumps([asdict(each) for each in accounts.values()], indent=1), encoding="utf-8")

    def add_first(self, name: str, password: str) -> Account:
        first = Account(_checked_name(name), "administer", _hashed(password))
        with self._changing() as accounts:
            if accounts:
                raise NotAllowedError("The first account has already been made.")
            accounts[fold(first.name)] = first
        return first

    def invite(self, name: str, role: str) -> str:
        """Returns the token with which the person chooses a password, which no one else then knows."""
        token, name = secrets.token_urlsafe(24), _checked_name(name)
        with self._changing() as accounts:
            if fold(name) in accounts:
                raise NotAllowedError(f"There is already an account {name}.")
            accounts[fold(name)] = Account(name, _checked_role(role), "", _sha256(token), time.time() + INVITATION_S)
        return token

    def invited(self, token: str) -> Account | None:
        waiting = (each for each in self.all().values() if time.time() < each.invited_until_s)
        return next((each for each in waiting if secrets.compare_digest(each.invitation_sha256, _sha256(token))), None)

    def set_password(self, name: str, password: str) -> Account:
        hashed = _hashed(password)
        with self._changing() as accounts:
            old = self.named(name)
            accounts[fold(name)] = new = Account(old.name, old.role, hashed)
        return new

    def set_role(self, name: str, role: str) -> None:
        with self._changing() as accounts:
            accounts[fold(name)] = replace(self.named(name), role=_checked_role(role))

    def remove(self, name: str) -> None:
        with self._changing() as accounts:
            del accounts[fold(self.named(name).name)]

    def verified(self, name: str, password: str) -> Account | None:
        """An unknown name takes as long as a wrong password."""
        account = self.all().get(fold(name))
        try:
            _HASHER.verify(account.password_hash if account and account.password_hash else _nobodys_hash(), password)
        except (VerificationError, InvalidHashError):
            return None
        return account


@cache
def _nobodys_hash() -> str:
    return _HASHER.hash(secrets.token_hex())


def _sha256(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def _hashed(password: str) -> str:
    shortest, longest = PASSWORD_CHARACTERS
    if not shortest <= len(password) <= longest:
        raise UsageError(f"A password needs {shortest} to {longest} characters. A few words make a good one.")
    return _HASHER.hash(password)


def _checked_name(name: str) -> str:
    if not 0 < len(name := printable(name)) <= MAX_NAME_CHARACTERS:
        raise UsageError(f"Give the person's name, in at most {MAX_NAME_CHARACTERS} characters.")
    return name


def _checked_role(role: str) -> str:
    if role not in ROLES:
        raise UsageError(f"The roles are: {', '.join(ROLES)}.")
    return role
