"""Who is signed in, and who must wait before trying again. Both are kept in memory, so a restart signs everyone out."""

import secrets
import threading
import time
from dataclasses import dataclass
from typing import NamedTuple

from flask_login import UserMixin

from pipeline.base.errors import StoreError
from pipeline.base.text import fold
from pipeline.log.accounts_file import Account
from potwatch.web.accounts import MAX_NAME_CHARACTERS, Accounts

IDLE_S = 2 * 3600
LONGEST_S = 12 * 3600
THROTTLE_S = 15 * 60
MOST_FAILURES_OF_A_NAME = 5  # within that time
MOST_FAILURES_OF_AN_ADDRESS = 30


@dataclass
class Visitor(UserMixin):  # type: ignore[misc]
    token: str
    account: Account
    since_s: float
    seen_s: float

    def get_id(self) -> str:
        return self.token


class Sessions:
    def __init__(self, accounts: Accounts) -> None:
        self._accounts = accounts
        self._visitors: dict[str, Visitor] = {}

    def start(self, account: Account) -> Visitor:
        visitor = Visitor(secrets.token_urlsafe(32), account, time.time(), time.time())
        self._visitors[visitor.token] = visitor
        return visitor

    def end(self, token: str) -> None:
        self._visitors.pop(token, None)

    def end_all_of(self, name: str) -> None:
        for visitor in list(self._visitors.values()):
            if fold(visitor.account.name) == fold(name):
                self.end(visitor.token)

    def visitor(self, token: str) -> Visitor | None:
        """A session ends with time, with its account, and with its password. A new role counts at once."""
        visitor = self._visitors.get(token)
        if visitor is None:
            return None
        try:
            account = self._accounts.all().get(fold(visitor.account.name))
        except StoreError:  # the page for signing in says so
            return None
        now_s = time.time()
        has_expired = now_s - visitor.seen_s > IDLE_S or now_s - visitor.since_s > LONGEST_S
        if has_expired or account is None or account.credential != visitor.account.credential:
            self.end(token)
            return None
        visitor.account = account
        visitor.seen_s = now_s
        return visitor


class _Try(NamedTuple):
    name: str  # folded
    address: str
    at_s: float


class Throttle:
    def __init__(self, accounts: Accounts) -> None:
        self._accounts = accounts
        self._failures: list[_Try] = []
        self._lock = threading.Lock()

    def admits(self, name: str, address: str) -> bool:
        """A try counts as failed from its start, so that many at once gain nothing."""
        with self._lock:
            self._failures = self._those_that_count()
            from_the_address = sum(failure.address == address for failure in self._failures)
            if self.is_locked(name) or from_the_address >= MOST_FAILURES_OF_AN_ADDRESS:
                return False
            self._failures.append(_Try(_key(name), address, time.time()))
            return True

    def succeeded(self, name: str) -> None:
        with self._lock:
            self._failures = [failure for failure in self._failures if failure.name != _key(name)]

    def is_locked(self, name: str) -> bool:
        return sum(failure.name == _key(name) for failure in self._those_that_count()) >= MOST_FAILURES_OF_A_NAME

    def _those_that_count(self) -> list[_Try]:
        unlocked_at_s = {_key(account.name): account.unlocked_at_s for account in self._accounts.all().values()}
        oldest_s = time.time() - THROTTLE_S
        return [
            failure for failure in self._failures if failure.at_s > max(oldest_s, unlocked_at_s.get(failure.name, 0))
        ]


def _key(name: str) -> str:
    return fold(name)[:MAX_NAME_CHARACTERS]
