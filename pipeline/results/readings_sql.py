"""Asks about readings in SQL, which spares a short command the import of Polars."""

import json
from typing import Any

from pipeline.base.text import fold
from pipeline.log.log import Log
from pipeline.log.state import Block
from pipeline.results.sql_views import STANDING_READINGS

_BLOCKS = """WITH blocks AS (
    SELECT b[1]::INTEGER AS block, b[2] AS sensor, b[3] AS unit, b[4] AS role
    FROM (SELECT unnest(from_json(?, '[["VARCHAR"]]')) AS b))"""


def query_readings(log: Log, blocks: list[Block], select: str) -> list[Any]:
    """Return the rows of a query on `standing`, which holds those readings of the blocks that count."""
    rows = json.dumps([(block.id, fold(block.sensor), block.unit, block.role) for block in blocks])
    return log.connection.execute(f"{_BLOCKS}, standing AS ({STANDING_READINGS}) {select}", [rows]).fetchall()
