"""`python -m potwatch` is the `potwatch` command."""

from potwatch.cli import main

main()
