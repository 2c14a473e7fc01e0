"""Who is signed in, and who must wait before trying again. Both are kept in memory, so a restart signs everyone out."""

import secrets
import threading
import time
from collections import defaultdict
from dataclasses import dataclass

from flask_login import UserMixin

from pipeline.base.text import fold
from potwatch.web.accounts import Account, Accounts

IDLE_S = 2 * 3600
LONGEST_S = 12 * 3600
THROTTLE_S = 15 * 60
MOST_FAILURES = {"name": 5, "address": 30}  # within that time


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
        self._accounts, self._visitors = accounts, dict[str, Visitor]()

    def start(self, account: Account) -> Visitor:
        visitor = Visitor(secrets.token_urlsafe(32), account, time.time(), time.time())
        self._visitors[visitor.token] = visitor
        return visitor

    def end(self, token: str) -> None:
        self._visitors.pop(token, None)

    def visitor(self, token: str) -> Visitor | None:
        """A session ends with time, with its account, and with its password. A new role counts at once."""
        if (visitor := self._visitors.get(token)) is None:
            return None
        account, now_s = self._accounts.all().get(fold(visitor.account.name)), time.time()
        expired = now_s - visitor.seen_s > IDLE_S or now_s - visitor.since_s > LONGEST_S
        if expired or account is None or account.password_hash != visitor.account.password_hash:
            self.end(token)
            return None
        visitor.account, visitor.seen_s = account, now_s
        return visitor


class Throttle:
    def __init__(self) -> None:
        self._tries: dict[tuple[str, str], list[float]] = defaultdict(list)
        self._lock = threading.Lock()

    def admits(self, name: str, address: str) -> bool:
        """A try counts as failed from its start, so that many at once gain nothing."""
        keys, now_s = (("name", fold(name)[:100]), ("address", address)), time.time()
        with self._lock:
            recent = {key: [at for at in own if now_s - at < THROTTLE_S] for key, own in self._tries.items()}
            self._tries = defaultdict(list, {key: own for key, own in recent.items() if own})
            if any(len(self._tries[key]) >= MOST_FAILURES[key[0]] for key in keys):
                return False
            for key in keys:
                self._tries[key].append(now_s)
            return True

    def succeeded(self, name: str, address: str) -> None:
        with self._lock:
            self._tries.pop(("name", fold(name)[:100]), None)
            del self._tries["address", address][-1:]
