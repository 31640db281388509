"""A simulator of Bluetooth Low Energy device discovery, checked against a prediction.

A scenario is a path or RON text. Each keyword is the `ble-des` command's flag of that name.
"""

import warnings
from collections.abc import Mapping
from datetime import timedelta
from typing import Literal, TypeAlias, TypeVar

from . import _native
from ._answers import Fit, Results, Tuning
from ._request import AnyPath, Wish, optional, request, spelt

__all__ = [
    "Error",
    "Fit",
    "Results",
    "ScenarioError",
    "StudyWarning",
    "Tuning",
    "compare",
    "fit",
    "predict",
    "run",
    "tune",
]
__version__ = _native.VERSION

_Engine: TypeAlias = Literal["auto", "fast", "event"]
_Aim: TypeAlias = Literal["within", "found", "gaps", "events_heard", "messages_heard", "by_scanner"]
_Native = TypeVar("_Native", _native.Results, _native.Tuning, _native.Fit)


class Error(ValueError):
    """Input that is refused, or a file that cannot be read or written."""


class ScenarioError(Error):
    """A bad scenario. The message shows the line, the cause and the fix."""


class StudyWarning(UserWarning):
    """What the command would print as a warning."""


def _warned(answer: _Native) -> _Native:
    if text := answer.warnings().strip():
        warnings.warn(f"\n{text}", StudyWarning, stacklevel=3)
    return answer


def run(
    scenario: AnyPath,
    runs: int | None = None,
    seed: int | None = None,
    set: Mapping[str, object] | None = None,
    *,
    precision: float | str | None = None,
    engine: _Engine = "auto",
    threads: int | None = None,
    predict: bool = True,
    out: AnyPath | None = None,
) -> Results:
    """Simulates and predicts each point, and gives its verdict.

    `set` gives a variable, or a field's path, one value or a list. With `out`, the results are
    written to that folder, and an interrupted study goes on from the runs that it saved there.
    """
    asked = request(
        scenario, set, out, runs=runs, seed=seed, engine=engine, threads=threads, predict=predict
    )
    return Results(_warned(_native.run(asked, optional(precision))))


def predict(
    scenario: AnyPath,
    *,
    seed: int | None = None,
    set: Mapping[str, object] | None = None,
    threads: int | None = None,
    out: AnyPath | None = None,
) -> Results:
    """Predicts each point, and simulates none."""
    asked = request(scenario, set, out, seed=seed, threads=threads)
    return Results(_warned(_native.predict(asked)))


def tune(
    scenario: AnyPath,
    var: str,
    *,
    share: float | str,
    within: str | timedelta | None = None,
    aim: _Aim = "within",
    smallest: bool = False,
    runs: int | None = None,
    seed: int | None = None,
    set: Mapping[str, object] | None = None,
    engine: _Engine = "auto",
    threads: int | None = None,
    predict: bool = True,
    out: AnyPath | None = None,
) -> Tuning:
    """Finds the largest value of `var` at which `share` of the runs are found `within` a time."""
    asked = request(
        scenario, set, out, runs=runs, seed=seed, engine=engine, threads=threads, predict=predict
    )
    wish = Wish(str(var), str(aim), optional(within), spelt(share), bool(smallest))
    return Tuning(_warned(_native.tune(asked, wish)))


def compare(
    scenario: AnyPath,
    trace: AnyPath,
    *,
    target: str | None = None,
    seed: int | None = None,
    set: Mapping[str, object] | None = None,
    out: AnyPath | None = None,
) -> Results:
    """Judges a trace's file, or a real capture's, against the scenario."""
    return Results(_warned(_native.compare(request(scenario, set, out, seed=seed), trace, target)))


def fit(capture: AnyPath) -> Fit:
    """Works out the advertisers and scans of a sniffer's capture or a host's log."""
    return Fit(_warned(_native.fit(capture)))
