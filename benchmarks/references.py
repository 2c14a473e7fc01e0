"""The two references, each a program of its own: `python -m benchmarks.references floor|pandas FILE DATABASE`."""

import os
import sys

import duckdb

which, path, database = sys.argv[1:]
with duckdb.connect(database) as connection:
    if which == "floor":
        toa5 = ", skip = 4, header = false" * path.endswith(".dat")
        connection.execute(f"CREATE TABLE readings AS FROM read_csv('{path}'{toa5})")
    else:
        os.environ["GX_ANALYTICS_ENABLED"] = "false"
        import great_expectations as gx
        import great_expectations.expectations as gxe
        import pandas as pd

        frame = pd.read_csv(path, parse_dates=["timestamp"])
        asset = gx.get_context(mode="ephemeral").data_sources.add_pandas("files").add_dataframe_asset("readings")
        checks = [
            gxe.ExpectColumnValuesToNotBeNull(column="timestamp"),
            gxe.ExpectColumnValuesToNotBeNull(column="value"),
            gxe.ExpectColumnValuesToBeInSet(column="sensor", value_set=[f"A{n}" for n in range(1, 13)]),
            gxe.ExpectColumnValuesToBeBetween(column="value", min_value=-6000, max_value=6000),
        ]
        batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": frame})
        batch.validate(gx.ExpectationSuite(name="readings", expectations=checks))
        connection.execute(
            "CREATE TABLE readings (stamp TIMESTAMP, sensor TEXT, value DOUBLE, PRIMARY KEY (sensor, stamp))"
        )
        connection.execute("INSERT INTO readings FROM frame")
