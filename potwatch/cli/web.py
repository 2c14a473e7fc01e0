"""Commands for the web app."""

from pathlib import Path
from typing import Annotated

import typer

from potwatch.cli.app import Folder, app, plant_at

PANEL = "The web app"


@app.command(rich_help_panel=PANEL)
def serve(
    host: Annotated[str, typer.Option(help="Any other than loopback needs --certificate or --proxy.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8014,
    url: Annotated[str | None, typer.Option(help="The https address at which people reach it.")] = None,
    certificate: Annotated[Path | None, typer.Option(metavar="PEM", help="Serve TLS with this certificate.")] = None,
    key: Annotated[Path | None, typer.Option(metavar="PEM", help="Its private key, if that is a file apart.")] = None,
    proxy: Annotated[str | None, typer.Option(metavar="IP", help="Answer only the proxy at this address.")] = None,
    folder: Folder = None,
) -> None:
    """Start the web app for a plant, or for an empty folder. Ctrl+C stops it."""
    from potwatch.web.server import Exposure, run_server

    run_server(plant_at(folder).folder, Exposure(host, port, url, certificate, key, proxy))


@app.command("reset-password", rich_help_panel=PANEL)
def reset_password(
    name: Annotated[str, typer.Argument(metavar="NAME")],
    folder: Folder = None,
) -> None:
    """Give an account of the web app a new password, which is asked for. Its sessions end."""
    from potwatch.web.accounts import Accounts

    accounts = Accounts(plant_at(folder).folder)
    account = accounts.named(name)
    accounts.set_password(account.name, typer.prompt("New password", hide_input=True, confirmation_prompt=True))
    print(f"{account.name} has a new password.")
