"""Commands for the web app."""

import os
from pathlib import Path
from typing import Annotated

import typer

from potwatch.cli.app import Folder, app, plant_at
from potwatch.tuning import tune_for_a_long_life

PANEL = "The web app"


@app.command(rich_help_panel=PANEL)
def serve(
    host: Annotated[str, typer.Option(help="Any other than loopback needs --certificate or --proxy.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8014,
    url: Annotated[str | None, typer.Option(help="The https address at which people reach it.")] = None,
    certificate: Annotated[Path | None, typer.Option(metavar="PEM", help="Serve TLS with this certificate.")] = None,
    key: Annotated[Path | None, typer.Option(metavar="PEM", help="Its private key, if that is a file apart.")] = None,
    proxy: Annotated[str | None, typer.Option(metavar="IP", help="Answer only the proxy at this address.")] = None,
    oidc_issuer: Annotated[
        str, typer.Option(metavar="URL", help="Sign in by the company's OpenID Connect provider at this address.")
    ] = "",
    oidc_client_id: Annotated[
        str, typer.Option(metavar="ID", help="The app's id there. Its secret is in POTWATCH_OIDC_SECRET.")
    ] = "",
    no_job: Annotated[bool, typer.Option("--no-job", help="Never run the job, since something else does.")] = False,
    folder: Folder = None,
) -> None:
    """Start the web app and the job, for a plant or for an empty folder. Ctrl+C stops them."""
    from potwatch.web.network_settings import NetworkSettings, Provider
    from potwatch.web.server import run_server

    tune_for_a_long_life()
    provider = None
    if oidc_issuer or oidc_client_id:
        provider = Provider(oidc_issuer, oidc_client_id, os.environ.get("POTWATCH_OIDC_SECRET"))
    network = NetworkSettings(
        host=host, port=port, url=url, certificate=certificate, key=key, proxy=proxy, provider=provider
    )
    run_server(plant_at(folder).folder, network, runs_the_job=not no_job)


@app.command("reset-password", rich_help_panel=PANEL)
def reset_password(
    name: Annotated[str, typer.Argument(metavar="NAME")],
    folder: Folder = None,
) -> None:
    """Give an account of the web app a new password, which is asked for. Its sessions and any lockout end."""
    from potwatch.web.accounts import Accounts

    accounts = Accounts(plant_at(folder).folder)
    account = accounts.named(name)
    accounts.set_password(account.name, typer.prompt("New password", hide_input=True, confirmation_prompt=True))
    print(f"{account.name} has a new password.")
