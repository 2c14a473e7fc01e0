"""The errors that a user can cause or mend. Each message names the cause."""


class PotwatchError(Exception):
    """Anything that potwatch reports to a person instead of crashing."""


class UsageError(PotwatchError):
    """A wrong call: an unknown run, a malformed month, a missing reason."""


class SettingsError(UsageError):
    """plant.toml is missing or wrong."""


class NotAllowedError(PotwatchError):
    """A well-formed request that the record does not allow, such as closing an incomplete month."""


class StoreError(PotwatchError):
    """The store could not be opened, locked or written."""


class DamageError(StoreError):
    """The record is not what was written. Nothing more is written to it until a person has seen to that."""


class FileHeldError(StoreError):
    """Another program has open a file that must be replaced."""


class StaleError(NotAllowedError):
    """The facts are no longer those that the person was shown."""


class BusyError(StoreError):
    """Another command has kept the store for longer than this one would wait."""
