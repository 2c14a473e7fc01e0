"""Each decision is described once, and the API, the command and the web app agree with that."""

import inspect

import pytest

from pipeline.events.decisions import Decision
from pipeline.events.payload import PAYLOADS
from potwatch import Plant
from potwatch.cli.commands import app
from potwatch.decisions import DECISIONS

COMMAND_OF = {"acknowledge": "alerts", "close_as_deviation": "close"}


@pytest.mark.parametrize("name", DECISIONS)
def test_a_decision_has_a_method_with_its_arguments_and_a_command(name):
    parameters = set(inspect.signature(getattr(Plant, name)).parameters)
    assert parameters == {"self", "reason", *DECISIONS[name].argument_names}
    assert COMMAND_OF.get(name, name) in [command.callback.__name__ for command in app.registered_commands]


def test_every_method_that_asks_for_a_reason_is_a_listed_decision():
    methods = dict(inspect.getmembers(Plant, inspect.isfunction))
    asking = {name for name in methods if name[0] != "_" and "reason" in inspect.signature(methods[name]).parameters}
    assert asking - set(DECISIONS) == {"configure", "confirm_clock"}


def test_the_history_has_a_sentence_for_every_decision():
    decisions = [payload for payload in PAYLOADS.values() if issubclass(payload, Decision)]
    assert decisions and all(payload.SUMMARY for payload in decisions)
