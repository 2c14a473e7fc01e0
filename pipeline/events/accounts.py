"""Who may use the web app, and in which role. No password, hash or token is ever among these."""

from dataclasses import dataclass

from pipeline.events.payload import Payload


@dataclass(frozen=True)
class AccountChanged(Payload, type="account.changed"):
    """What was done to an account, and what the account may do from now on. A removed one has no role."""

    name: str
    change: str
    role: str | None
    is_official: bool
    is_disabled: bool

    @property
    def rights(self) -> tuple[str | None, bool, bool]:
        return self.role, self.is_official, self.is_disabled
