"""The whole of `potwatch verify`."""

import re
from dataclasses import dataclass

from pipeline.base.errors import UsageError
from pipeline.log import verify
from pipeline.log.log import Log
from pipeline.results.projections import projection_fault, truncation_fault


@dataclass(frozen=True)
class Verification:
    """`faults` holds the first fault of each part: the chain, the readings, the archive and the projections."""

    ok: bool
    events: int
    head_hash: str | None
    faults: tuple[str, ...]


def verify_store(log: Log, head_hash: str | None) -> Verification:
    wanted = "".join((head_hash or "").split()).lower()
    if head_hash is not None and not re.fullmatch(f"[0-9a-f]{{{verify.MIN_HASH_CHARACTERS},64}}", wanted):
        raise UsageError(
            f"A head hash is {verify.MIN_HASH_CHARACTERS} to 64 hexadecimal characters, as a report prints it."
        )
    faults = [verify.chain_fault(log) or truncation_fault(log)]
    if not any(faults):  # the other parts are checked against the events, so those must hold first
        faults = [verify.readings_fault(log), verify.archive_fault(log)]
        faults.append(None if faults[0] else projection_fault(log))
    faults.append(verify.head_fault(log, wanted) if wanted else None)
    head = log.events[-1].hash if log.events else None
    return Verification(not any(faults), len(log.events), head, tuple(filter(None, faults)))
