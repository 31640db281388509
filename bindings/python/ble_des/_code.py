"""The user's own schedules and protocols, checked and ready for the native part."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple, TypeAlias

from ._native import AdvertisingEvent, Duration, Timing
from ._protocol import Protocol

Time: TypeAlias = Duration | timedelta | str
Interval: TypeAlias = Callable[[Timing, AdvertisingEvent], Time]


@dataclass(frozen=True)
class Schedule:
    """A function that gives each interval, with a bound on what it gives.

    A function alone may give up to `adv_interval` plus `max_delay`.
    """

    interval: Interval
    longest: Time | Callable[[Timing], Time] | None = None

    def __post_init__(self) -> None:
        if not callable(self.interval):
            raise TypeError(
                f"a schedule is a function of `timing` and `event`, unlike {self.interval!r}"
            )
        if not (self.longest is None or callable(self.longest) or Duration(self.longest) > "0s"):
            raise ValueError(f"the longest interval must be above zero, unlike {self.longest}")


Schedules: TypeAlias = Mapping[str, Interval | Schedule]
Protocols: TypeAlias = Mapping[str, Callable[[], Protocol]]


class NamedSchedule(NamedTuple):
    name: str
    interval: Interval
    longest: Time | Callable[[Timing], Time] | None


class NamedProtocol(NamedTuple):
    name: str
    make: Callable[[], Protocol]
    base: type = Protocol


class Code(NamedTuple):
    protocols: list[NamedProtocol]
    schedules: list[NamedSchedule]

    @staticmethod
    def of(protocols: Protocols | None, schedules: Schedules | None) -> Code:
        return Code(
            [_protocol(*it) for it in _named(protocols, "protocols").items()],
            [_schedule(*it) for it in _named(schedules, "schedules").items()],
        )


def _named(given: Mapping[str, Any] | None, keyword: str) -> Mapping[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise TypeError(f"`{keyword}` is a dict whose keys are their names, unlike {given!r}")
    return given


def _schedule(name: str, given: Interval | Schedule) -> NamedSchedule:
    schedule = given if isinstance(given, Schedule) else Schedule(given)
    return NamedSchedule(name, schedule.interval, schedule.longest)


def _protocol(name: str, make: Callable[[], Protocol]) -> NamedProtocol:
    if isinstance(make, Protocol):
        raise TypeError(f"each node needs its own {name!r}: give the class, and not an instance")
    if not callable(make) or (isinstance(make, type) and not issubclass(make, Protocol)):
        raise TypeError(f"a protocol must derive from ble_des.Protocol, unlike {make!r}")
    return NamedProtocol(name, make)
