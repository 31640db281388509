"""Answers as plain data, which is what a pickle holds in place of the native ones."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

from . import _native
from ._code import Code
from ._errors import Error
from ._request import request

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Format: TypeAlias = Literal["html", "json", "csv", "table"]
Recipe: TypeAlias = tuple[str, tuple[int, int] | None]
_Value = TypeVar("_Value")

_FORMATS: tuple[Format, ...] = ("html", "json", "csv", "table")
# Each device's scenario lists all the others, so those of a large capture would fill a disk.
_MOST_TARGETS = 200


def _attempt(get: Callable[..., _Value], *arguments: object) -> _Value | Error:
    """The value, or else the refusal, to be raised when the value is asked for."""
    try:
        return get(*arguments)
    except Error as refusal:
        return Error(*refusal.args)


def _outcome(attempted: _Value | Error) -> _Value:
    if isinstance(attempted, Error):
        raise Error(*attempted.args)
    return attempted


def replayed(recipe: Recipe, code: Code, place: int, runs: int | None) -> NDArray[np.float64]:
    resolved, shard = recipe
    return _native.replay(request(resolved, code, None, None), shard, place, runs)


class Kept:
    def __init__(self, native: _native.Results | _native.Tuning | _native.Fit | Kept) -> None:
        self._texts = {format: native.render(format) for format in _FORMATS}

    def render(self, format: Format) -> str:
        return self._texts[format]


class KeptResults(Kept):
    def __init__(self, native: _native.Results, points: list[dict[str, Any]], code: Code) -> None:
        super().__init__(native)
        places = range(len(points))
        self._values = {name: _attempt(native.values, name) for name in points[0]["vars"]}
        self._simulated = [native.simulated_curve(place) for place in places]
        self._predicted = [native.predicted_curve(place) for place in places]
        self._runs = [it["simulated"] and it["simulated"]["runs"] for it in points]
        self._recipe = _attempt(native.recipe)
        # Apart from the rest, so that the figures load even where the code does not.
        self._code: bytes | None
        try:
            self._code = pickle.dumps(code)
        except Exception:  # noqa: BLE001
            self._code = None

    def values(self, variable: str) -> NDArray[np.float64]:
        if variable not in self._values:
            raise KeyError(f'there is no variable "{variable}"')
        return _outcome(self._values[variable]).copy()

    def simulated_curve(self, place: int) -> NDArray[np.float64]:
        return self._simulated[place].copy()

    def predicted_curve(self, place: int) -> NDArray[np.float64]:
        return self._predicted[place].copy()

    def recipe(self) -> Recipe:
        return _outcome(self._recipe)

    def latencies(self, place: int) -> NDArray[np.float64]:
        recipe = self.recipe()
        refusal = Error(
            "error: the protocols or schedules of these results cannot be imported here: "
            "give them again, as in latencies(protocols={...}, schedules={...})"
        )
        if self._code is None:
            raise refusal
        try:
            code = pickle.loads(self._code)
        except (AttributeError, ImportError) as cause:
            raise refusal from cause
        return replayed(recipe, code, place, self._runs[place])


class KeptFit(Kept):
    def __init__(self, native: _native.Fit, devices: list[dict[str, Any]]) -> None:
        super().__init__(native)
        self._addresses = {_digits(device["address"]) for device in devices}
        targets = [device["address"] for device in devices[:_MOST_TARGETS]]
        self._scenarios = {_digits(it): _attempt(native.scenario, it) for it in targets}
        self._usual = _attempt(native.scenario, None)

    def scenario(self, target: str | None) -> str:
        if target is None:
            return _outcome(self._usual)
        if _digits(target) in self._scenarios:
            return _outcome(self._scenarios[_digits(target)])
        if _digits(target) in self._addresses:
            raise Error(
                f"error: a pickle holds the scenarios of the {_MOST_TARGETS} busiest devices "
                f"only: for {target}, fit the capture again"
            )
        raise Error(f"error: the capture has no device {target!r}")


def _digits(address: str) -> str:
    return address.strip().lower().replace(":", "").replace("-", "")
