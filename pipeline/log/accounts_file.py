"""The web app's accounts. They have a file of their own, so that no password hash reaches the log or an export."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pipeline.base.errors import StoreError
from pipeline.base.files import replaced
from pipeline.base.text import fold
from pipeline.events.accounts import AccountChanged
from pipeline.events.payload import adapter

ACCOUNTS_FILE = ".accounts/accounts.json"
Role = Literal["view", "enter", "decide", "administer"]
# Each role may do all that those before it may.
ROLES = {"view": "View", "enter": "Enter data", "decide": "Decide", "administer": "Administer"}


@dataclass(frozen=True)
class Account:
    name: str
    role: Role
    password_hash: str = ""
    invitation_sha256: str = ""
    invited_until_s: float = 0
    company_identity: str = ""  # the provider, and its id of the person
    calendar_sha256: str = ""
    is_official: bool = False
    is_disabled: bool = False
    unlocked_at_s: float = 0  # wrong passwords from before this time are forgotten

    def can(self, role: str) -> bool:
        return list(ROLES).index(self.role) >= list(ROLES).index(role)

    @property
    def credential(self) -> str:
        """Whatever the person signs in with. It is empty if they cannot sign in."""
        return "" if self.is_disabled else self.password_hash or self.company_identity

    def as_event(self, change: str) -> AccountChanged:
        return AccountChanged(
            name=self.name, change=change, role=self.role, is_official=self.is_official, is_disabled=self.is_disabled
        )


def removal_of(name: str) -> AccountChanged:
    return AccountChanged(name=name, change="removed", role=None, is_official=False, is_disabled=False)


def read_accounts(plant: Path) -> dict[str, Account]:
    """Return the accounts by folded name."""
    try:
        content = (plant / ACCOUNTS_FILE).read_bytes()
        accounts: list[Account] = adapter(list[Account]).validate_json(content)
    except FileNotFoundError:
        return {}
    except (OSError, ValueError) as error:
        raise StoreError(
            f"The file {ACCOUNTS_FILE} in the plant's folder cannot be read, so no one can sign in. Whoever looks "
            "after the server can put it back from a backup, or delete it to make the accounts again."
        ) from error
    return {fold(account.name): account for account in accounts}


def write_accounts(plant: Path, accounts: dict[str, Account]) -> None:
    with replaced(plant / ACCOUNTS_FILE, durable=True) as draft:
        draft.write_bytes(adapter(list[Account]).dump_json(list(accounts.values()), indent=1))
