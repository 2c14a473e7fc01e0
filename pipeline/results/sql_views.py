"""The SQL views that analysts query. Their names and columns are public, and are listed in docs/record.md."""

# Over a relation `blocks` of block, sensor, unit and role: every reading that no later block replaces.
STANDING_READINGS = """
SELECT b.sensor, r.instant, r.value, b.unit, r.block, r.file_row
FROM readings r JOIN blocks b USING (block)
ANTI JOIN (
    SELECT later.sensor, n.instant, n.block
    FROM readings n JOIN blocks later USING (block) WHERE later.role = 'replaces'
) newer ON newer.instant = r.instant AND lower(newer.sensor) = lower(b.sensor) AND newer.block > r.block
"""


def _columns(of: str, **types: str) -> str:
    return ", ".join(f"({of} ->> '{name}')::{sql_type} AS {name}" for name, sql_type in types.items())


_MONTH = _columns(
    "data",
    verdict="VARCHAR",
    total_lb_per_ton="DOUBLE",
    roof_lb_per_ton="DOUBLE",
    primary_lb_per_ton="DOUBLE",
    limit_lb_per_ton="DOUBLE",
    production_tons_per_hour="DOUBLE",
    valid_runs="INTEGER",
    open_holds="INTEGER",
    closed="BOOLEAN",
)
_RUN = _columns(
    "run",
    status="VARCHAR",
    method="VARCHAR",
    device="VARCHAR",
    hours="DOUBLE",
    cassettes_used="INTEGER",
    sample_dscf="DOUBLE",
    concentration_ug_per_dscf="DOUBLE",
    velocity_ft_per_min="DOUBLE",
    lb_per_hour="DOUBLE",
    lb_per_ton="DOUBLE",
)
_OF = "left(key, 7) AS month, data ->> 'id' AS source"
_RUNS = (
    f"""SELECT {_OF}, unnest(list_concat(data -> '$.runs[*]', data -> '$.stack_runs[*]')) AS run FROM month_results"""
)

_LIMIT = _columns("answer", verdict="VARCHAR", figure="DOUBLE", unit="VARCHAR", open_holds="INTEGER")
_OF_A_LIMIT = f"""month, source, pollutant, {_LIMIT}, (answer ->> 'limit')::DOUBLE AS limit_value, closed"""

VIEWS = f"""
CREATE OR REPLACE VIEW months AS
SELECT {_OF}, {_MONTH}, (data ->> '$.since_closing.verdict') IS NOT NULL AS moved_since_closing FROM month_results;

CREATE OR REPLACE VIEW limits AS
WITH sources AS (SELECT {_OF}, (data ->> 'closed')::BOOLEAN AS closed, data::JSON AS answer FROM month_results),
pollutants AS (
    SELECT month, source, closed, 'tf' AS pollutant, answer FROM sources
    UNION ALL SELECT month, source, closed, part ->> 'id', part
    FROM (SELECT month, source, closed, unnest(answer -> '$.pollutants[*]') AS part FROM sources))
SELECT {_OF_A_LIMIT}, answer ->> 'limit_name' AS limit_name, 'total' AS scope, 'month' AS period FROM pollutants
UNION ALL SELECT {_OF_A_LIMIT}, answer ->> 'name', answer ->> 'scope', answer ->> 'period'
FROM (SELECT month, source, closed, pollutant, unnest(answer -> '$.extra_limits[*]') AS answer FROM pollutants);

CREATE OR REPLACE VIEW runs AS
SELECT month, source, run ->> 'id' AS run_id, run ->> 'start' AS run_start, run ->> 'end' AS run_end, {_RUN}
FROM ({_RUNS}) WHERE left(run ->> 'start', 7) = month;

CREATE OR REPLACE VIEW findings AS
SELECT month, source, run_id, finding ->> 'check' AS check_id,
    {_columns("finding", severity="VARCHAR", message="VARCHAR", citation="VARCHAR")},
    finding ->> '$.waiver.by' AS waived_by, finding ->> '$.waiver.reason' AS waiver_reason
FROM (
    SELECT {_OF}, NULL AS run_id, unnest(data -> '$.findings[*]') AS finding FROM month_results
    UNION ALL SELECT month, source, run ->> 'id', unnest(run -> '$.findings[*]') FROM ({_RUNS}));

CREATE OR REPLACE VIEW files AS
SELECT seq, recorded_at, actor, data ->> 'name' AS name, file_sha256, replace(type, 'file.', '') AS outcome
FROM events WHERE type LIKE 'file.%';

CREATE OR REPLACE VIEW sensor_readings AS
WITH blocks AS (
    SELECT b[1]::INTEGER AS block, b[2] AS sensor, b[3] AS unit, b[4] AS role
    FROM (SELECT unnest(from_json(data, '[["VARCHAR"]]')) AS b FROM live_blocks))
{STANDING_READINGS};
"""
