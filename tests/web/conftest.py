import pytest

from pipeline.log.accounts_file import ROLES
from potwatch.web.accounts import Accounts
from potwatch.web.application import create_app
from potwatch.web.network_settings import NetworkSettings
from tests.support.web import PASSWORD, Person


@pytest.fixture
def signed_in(example):
    """Gives the person of a role, at the example plant's app."""

    def person(role):
        accounts = Accounts(example.folder)
        if not accounts.all():
            accounts.add_first("administer", PASSWORD)
        if role not in accounts.all():
            assert role in ROLES
            accounts.invite(role, role, is_official=role == "decide")
            accounts.set_password(role, PASSWORD)
        return Person(create_app(example.folder, NetworkSettings())[0], role)

    return person
