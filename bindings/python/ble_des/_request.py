"""Python's arguments, spelt as the command's flags are."""

import os
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any, NamedTuple, TypeAlias

from ._code import Code
from ._native import Duration
from ._scenario import DEEPEST, MOST_VALUES, plain, ron, time_text

AnyPath: TypeAlias = str | os.PathLike[str]
AnyScenario: TypeAlias = AnyPath | Mapping[str, Any]


class Request(NamedTuple):
    scenario: bytes | AnyPath
    code: Code
    set: list[tuple[str, str]]
    runs: str | None
    seed: str | None
    engine: str
    threads: str | None
    predict: bool
    out: AnyPath | None


class Wish(NamedTuple):
    vars: list[str]
    aim: str
    within: str | None
    share: str | None
    smallest: bool
    maximize: str | None
    minimize: str | None
    require: list[str]


class Order(NamedTuple):
    out: AnyPath
    run: str
    runs: str
    max_size: str | None


def request(
    scenario: AnyScenario,
    code: Code,
    set: Mapping[str, object] | None,
    out: AnyPath | None,
    *,
    runs: float | None = None,
    seed: int | None = None,
    engine: str = "auto",
    threads: int | None = None,
    predict: bool = True,
) -> Request:
    if not isinstance(set, Mapping | None):
        raise TypeError(f"`set` maps names to values, as in {{'n': [10, 20]}}, unlike {set!r}")
    return Request(
        scenario=_source(scenario),
        code=code,
        set=[(name, spelt(value)) for name, value in (set or {}).items()],
        runs=optional(runs),
        seed=optional(seed),
        engine=str(engine),
        threads=optional(threads),
        predict=bool(predict),
        out=None if out is None else os.fspath(out),
    )


def _source(scenario: AnyScenario) -> bytes | AnyPath:
    """A file's path, or the scenario's own text as bytes."""
    if isinstance(scenario, Mapping):
        return ron(scenario).encode()
    if not isinstance(scenario, str | os.PathLike):
        raise TypeError(
            f"a scenario is a path or RON text, or a dict, not {type(scenario).__name__}"
        )
    if not isinstance(scenario, str) or os.path.exists(scenario):
        return scenario
    is_name = "\n" not in scenario and ("(" not in scenario or scenario.lower().endswith(".ron"))
    return scenario if scenario and is_name else scenario.encode(errors="replace")


def texts(given: str | Iterable[str]) -> list[str]:
    """One text, or several."""
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    return [str(it) for it in given] if is_several else [str(given)]


def baseline(against: str | Mapping[str, object]) -> tuple[str, str]:
    """The variable and the value of `"mode=Rda"`, or of `{"mode": "Rda"}`."""
    if isinstance(against, Mapping) and len(against) == 1:
        ((name, value),) = against.items()
        return str(name), spelt(value)
    if isinstance(against, str) and "=" in against:
        name, _, text = against.partition("=")
        return name, text
    raise TypeError(f"`against` is one value, as in {{'mode': 'Rda'}}, unlike {against!r}")


def optional(value: object) -> str | None:
    return None if value is None else spelt(value)


def spelt(value: object, depth: int = 0) -> str:
    """A value as RON. Text stands as it is, since `--set` needs no quotes."""
    if depth > DEEPEST:
        raise ValueError(f"past the limit of {DEEPEST} nested brackets")
    value = plain(value)
    match value:
        case bool():
            return str(value).lower()
        case None | str() | int() | float():
            return str(value)
        case timedelta() | Duration():
            return time_text(value)
        case Mapping():
            return f"({', '.join(f'{key}: {spelt(it, depth + 1)}' for key, it in value.items())})"
        case list() | range() | tuple() if len(value) > MOST_VALUES:
            raise ValueError(f"past the limit of {MOST_VALUES:,} values")
        case list() | range() | tuple():
            items = ", ".join(spelt(it, depth + 1) for it in value)
            return f"({items})" if isinstance(value, tuple) else f"[{items}]"
    raise TypeError(
        f"a scenario has no value like this {type(value).__name__}: give text or a list"
    )
