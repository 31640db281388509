"""All that the package exported at commit ad28404. It may gain names and optional arguments."""

import inspect
from functools import cached_property
from importlib.metadata import entry_points
from inspect import Parameter
from operator import attrgetter
from typing import get_args, get_type_hints

import pytest

import ble_des

# Each lambda only spells a signature: its arguments' names, kinds and defaults.
# fmt: off
FUNCTIONS = {
    "run": lambda scenario, runs=None, seed=None, set=None, *, precision=None, engine="auto",
        threads=None, predict=True, out=None: ...,
    "predict": lambda scenario, *, seed=None, set=None, threads=None, out=None: ...,
    "tune": lambda scenario, var, *, share, within=None, aim="within", smallest=False, runs=None,
        seed=None, set=None, engine="auto", threads=None, predict=True, out=None: ...,
    "compare": lambda scenario, trace, *, target=None, seed=None, set=None, out=None: ...,
    "fit": lambda capture: ...,
}
# fmt: on
ANSWERS = ["Results", "Tuning", "Fit"]
METHODS = {
    "Results.values": lambda self, variable: ...,
    "Results.latencies": lambda self, point=None: ...,
    "Results.simulated_curve": lambda self, point=None: ...,
    "Results.predicted_curve": lambda self, point=None: ...,
    "Fit.scenario": lambda self, target=None: ...,
} | {
    f"{answer}.{method}": lambda self: ...
    for answer in ANSWERS
    for method in ["to_csv", "to_html", "to_pandas", "__repr__", "_repr_html_"]
}
ATTRIBUTES = [
    "Results.json",
    "Results.points",
    "Tuning.json",
    "Tuning.best",
    "Tuning.is_sure",
    "Fit.json",
    "Fit.devices",
    "Fit.scans",
]
BASES = {"Error": ValueError, "ScenarioError": ble_des.Error, "StudyWarning": UserWarning}
CHOICES = [
    ("run", "engine", "auto fast event"),
    ("tune", "engine", "auto fast event"),
    ("tune", "aim", "within found gaps events_heard messages_heard by_scanner"),
]


def parameters(function):
    return inspect.signature(function).parameters


def positional(function):
    return [it.name for it in parameters(function).values() if it.kind < Parameter.VAR_POSITIONAL]


def test_every_name_is_exported():
    assert {*FUNCTIONS, *ANSWERS, *BASES} <= set(ble_des.__all__)
    assert isinstance(ble_des.__version__, str)


# Every released call gave these arguments, so a default changes none of them.
GAINED_DEFAULTS = {("tune", "share"): None}


@pytest.mark.parametrize("name", FUNCTIONS | METHODS)
def test_every_call_means_what_it_did(name):
    released = (FUNCTIONS | METHODS)[name]
    present = attrgetter(name)(ble_des)
    assert inspect.isfunction(present)
    assert positional(present)[: len(positional(released))] == positional(released)

    remaining = dict(parameters(present))
    for was in parameters(released).values():
        assert was.name in remaining
        now = remaining.pop(was.name)
        default = GAINED_DEFAULTS.get((name, was.name), was.default)
        # By `repr`, since True == 1.
        assert (now.kind, repr(now.default)) == (was.kind, repr(default)), was.name
    for added in remaining.values():
        gathers = added.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
        assert gathers or added.default is not Parameter.empty, f"{added.name} needs a default"


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_every_attribute_is_read_without_a_call(name):
    assert isinstance(attrgetter(name)(ble_des), property | cached_property)


@pytest.mark.parametrize("name", BASES)
def test_every_error_and_warning_is_caught_as_it_was(name):
    assert issubclass(getattr(ble_des, name), BASES[name])


@pytest.mark.parametrize(("function", "argument", "choices"), CHOICES)
def test_every_choice_is_offered(function, argument, choices):
    offered = get_args(get_type_hints(getattr(ble_des, function))[argument])
    assert set(choices.split()) <= set(offered)


def test_the_command_is_installed():
    assert callable(entry_points(group="console_scripts")["ble-des"].load())
