"""Python's arguments, spelt as the command's flags are."""

import os
from collections.abc import Mapping
from datetime import timedelta
from typing import NamedTuple, TypeAlias

AnyPath: TypeAlias = str | os.PathLike[str]

# The limits of a sweep and of a scenario's brackets, so that nothing endless is spelt out.
_MOST_VALUES = 100_000
_DEEPEST = 16


class Request(NamedTuple):
    scenario: bytes | AnyPath
    set: list[tuple[str, str]]
    runs: str | None
    seed: str | None
    engine: str
    threads: str | None
    predict: bool
    out: AnyPath | None


class Wish(NamedTuple):
    var: str
    aim: str
    within: str | None
    share: str
    smallest: bool


def request(
    scenario: AnyPath,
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
        set=[(name, spelt(value)) for name, value in (set or {}).items()],
        runs=optional(runs),
        seed=optional(seed),
        engine=str(engine),
        threads=optional(threads),
        predict=bool(predict),
        out=None if out is None else os.fspath(out),
    )


def _source(scenario: AnyPath) -> bytes | AnyPath:
    """A file's path, or the scenario's own text as bytes."""
    if not isinstance(scenario, str | os.PathLike):
        raise TypeError(f"a scenario is a path or RON text, not {type(scenario).__name__}")
    if not isinstance(scenario, str) or os.path.exists(scenario):
        return scenario
    is_name = "\n" not in scenario and ("(" not in scenario or scenario.lower().endswith(".ron"))
    return scenario if scenario and is_name else scenario.encode(errors="replace")


def optional(value: object) -> str | None:
    return None if value is None else spelt(value)


def spelt(value: object, depth: int = 0) -> str:
    """A value as RON. Text stands as it is, since `--set` needs no quotes."""
    if depth > _DEEPEST:
        raise ValueError(f"past the limit of {_DEEPEST} nested brackets")
    if getattr(getattr(value, "dtype", None), "kind", None) == "m":
        # As a list, NumPy's nanoseconds would lose their unit.
        value = value.astype("timedelta64[us]")  # type: ignore[attr-defined]
    if hasattr(value, "tolist"):
        value = value.tolist()
    match value:
        case bool():
            return str(value).lower()
        case None | str() | int() | float():
            return str(value)
        case timedelta():
            return f"{value // timedelta(microseconds=1)}us"
        case Mapping():
            return f"({', '.join(f'{key}: {spelt(it, depth + 1)}' for key, it in value.items())})"
        case list() | range() | tuple() if len(value) > _MOST_VALUES:
            raise ValueError(f"past the limit of {_MOST_VALUES:,} values")
        case list() | range() | tuple():
            items = ", ".join(spelt(it, depth + 1) for it in value)
            return f"({items})" if isinstance(value, tuple) else f"[{items}]"
    raise TypeError(
        f"a scenario has no value like this {type(value).__name__}: give text or a list"
    )
