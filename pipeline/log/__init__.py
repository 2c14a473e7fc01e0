"""The append-only, hash-chained event log in DuckDB, its readings, and the archived originals."""
