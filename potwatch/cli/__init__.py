"""The `potwatch` command. Each subcommand is one call of the public API, and the printing of its result."""

from potwatch.tuning import tune_this_process


def main() -> None:
    tune_this_process()
    from potwatch.cli.commands import run_a_command  # only now, since the tuning also speeds up imports

    run_a_command()
