"""The released names, signatures, flags and settings. More may come; none may go or change."""

from importlib import import_module
from pkgutil import resolve_name

import pytest

import mixsieve
from tests.release import observe

NAMES = observe.pinned("names")


def assert_takes_the_same_calls(function, released):
    now = observe.parameters(function)
    positional = [name for name, kind, _ in released if kind.startswith("POSITIONAL")]
    assert [name for name, *_ in now[: len(positional)]] == positional
    by_name = {name: (kind, default) for name, kind, default in now}
    for name, kind, default in released:
        new_kind, new_default = by_name.pop(name)
        assert new_kind in (kind, "POSITIONAL_OR_KEYWORD"), name
        assert default in ("required", new_default), name
    for name, (kind, default) in by_name.items():
        assert default != "required" or kind.startswith("VAR"), f"{name} is new, and required"


@pytest.mark.parametrize("name", NAMES)
def test_a_released_name_keeps_its_members_and_signatures(name):
    released, found = NAMES[name], resolve_name(name)
    module, attribute = name.split(":")
    if not module.startswith("mixsieve_service.schemas."):
        assert attribute in import_module(module).__all__
    if "parameters" in released:
        assert_takes_the_same_calls(found, released["parameters"])
    if "members" in released:
        assert set(released["members"]) <= set(observe.members(found))
        assert set(released.get("bases", ())) <= {base.__name__ for base in found.__mro__}
    for method, parameters in released.get("methods", {}).items():
        assert_takes_the_same_calls(getattr(found, method), parameters)


def test_the_statuses_keep_their_numbers():
    assert resolve_name("mixsieve.posterior:STATUSES")[:3] == ("ok", "dropped", "impossible")


def test_data_keeps_its_roles_as_attributes():
    data = mixsieve.Data([[1, 2]], weight=3, se=4, correlation=0.5, exposure=6, trials=7)
    matrices = [cells.tolist() for cells in (data.value, data.se, data.correlation)]
    assert matrices == [[[1, 2]], [[4, 4]], [[0.5]]]
    assert [cells.tolist() for cells in (data.weight, data.exposure, data.trials)] == [
        [3],
        [6],
        [7],
    ]


@pytest.mark.parametrize(("command", "released"), observe.pinned("flags").items())
def test_a_command_keeps_its_flags_and_their_choices(command, released):
    now = observe.flags(command)
    assert released.keys() <= now.keys()
    for flag, choices in released.items():
        assert not now[flag] or set(choices) <= set(now[flag]), flag


def test_the_settings_keep_their_defaults():
    released, now = observe.pinned("settings"), observe.settings()
    assert {name: now.get(name, "gone") for name in released} == released


def test_a_request_keeps_the_text_by_which_its_retry_is_known():
    assert observe.request_texts() == observe.pinned("requests")
