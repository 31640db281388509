"""A dict as a scenario's RON text. Keys and text are data: none can add to the structure."""

import math
import os
import re
from collections.abc import Mapping
from datetime import timedelta
from typing import NamedTuple

from ._errors import ScenarioError
from ._native import Duration

# The limits of a sweep and of a scenario, so that nothing endless is spelt out.
MOST_VALUES = 100_000
DEEPEST = 16
_MOST_CHARACTERS = 10 << 20
_LARGEST_NUMBER = 10**38

# The user chooses the keys of these fields. Any other dict is a record, whose keys are fields.
_MAPS = {
    "sweep",
    "parameters",
    "presets",
    "device_presets",
    "connect_presets",
    "mesh_presets",
    "radios",
    "batteries",
}
_FIELD = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_TAGS = ("Dra", "Cycle", "Custom")
# One tag and its bracket, as results spell a mode. Outside its quotes, nothing can close that
# bracket or begin a comment.
_TAGGED = re.compile(rf'({"|".join(_TAGS)})\((?:"[^"\\\x00-\x1f]*"|[A-Za-z0-9_ :,\[\]])*\)')
_INDENT = "    "


def plain(value: object) -> object:
    """NumPy's and pandas' values as Python's own."""
    if getattr(getattr(value, "dtype", None), "kind", None) == "m":
        # As a list, NumPy's nanoseconds would lose their unit.
        value = value.astype("timedelta64[us]")  # type: ignore[attr-defined]
    return value.tolist() if hasattr(value, "tolist") else value


def time_text(time: timedelta | Duration) -> str:
    return str(time) if isinstance(time, Duration) else f"{time // timedelta(microseconds=1)}us"


def ron(scenario: Mapping[str, object]) -> str:
    """The text has a line for each field, so that an error shows the one at fault."""
    return "Scenario" + _Writer().record(scenario, _Place((), None))


def _quoted(text: str) -> str:
    def escaped(character: str) -> str:
        if character in '"\\':
            return f"\\{character}"
        return character if character.isprintable() else f"\\u{{{ord(character):x}}}"

    return f'"{"".join(map(escaped, text))}"'


class _Place(NamedTuple):
    steps: tuple[object, ...]
    field: str | None
    """The field whose value stands here, unless this is an item or a map's entry."""

    def inside(self, step: object, field: str | None = None) -> "_Place":
        place = _Place((*self.steps, step), field)
        if len(place.steps) > DEEPEST:
            raise place.refusal(f"is past the limit of {DEEPEST} nested brackets")
        return place

    def takes_tags(self) -> bool:
        """Whether text such as `Dra(m: 10)` stands for more than itself here."""
        return self.field in ("mode", "protocol") or self.steps[:1] == ("sweep",)

    def refusal(self, cause: str) -> ScenarioError:
        path = "".join(f"[{step!r}]" for step in self.steps)
        return ScenarioError(f"error: scenario{path} {cause}")


class _Writer:
    def __init__(self) -> None:
        self._characters = 0

    def value(self, value: object, place: _Place) -> str:
        match value := plain(value):
            case Mapping() if place.field in _MAPS:
                return self._map(value, place)
            case Mapping() if len(value) == 1 and next(iter(value)) in _TAGS:
                return self._tagged(value, place)
            case Mapping():
                return self.record(value, place)
            case list() | range() | tuple():
                return self._items(value, place)
        return self._counted(self._leaf(value, place), place)

    def record(self, fields: Mapping[str, object], place: _Place) -> str:
        for name in fields:
            if not (isinstance(name, str) and _FIELD.fullmatch(name)):
                raise place.refusal(f"has the key {name!r}, which is no field's name")
        lines = [
            f"{name}: {self.value(it, place.inside(name, name))}" for name, it in fields.items()
        ]
        return self._block("()", lines, place)

    def _map(self, entries: Mapping[object, object], place: _Place) -> str:
        lines = []
        for name, value in entries.items():
            if not isinstance(name, str):
                raise place.refusal(f"has the key {name!r}, but its keys are names")
            lines.append(f"{self._text(name, place)}: {self.value(value, place.inside(name))}")
        return self._block("{}", lines, place)

    def _tagged(self, only: Mapping[str, object], place: _Place) -> str:
        ((tag, value),) = only.items()
        if isinstance(value, Mapping):
            return tag + self.record(value, place.inside(tag))
        if isinstance(value, str):
            return f"{tag}({self._counted(self._text(value, place), place)})"
        return f"{tag}({self.value(value, place.inside(tag))})"

    def _items(self, items: list[object] | range | tuple[object, ...], place: _Place) -> str:
        # A slice, since a range may be too long for `len`.
        if items[MOST_VALUES:]:
            raise place.refusal(f"is past the limit of {MOST_VALUES:,} values")
        each = [self.value(item, place.inside(index)) for index, item in enumerate(items)]
        text = ", ".join(each)
        self._counted("[]", place)
        return f"({text})" if isinstance(items, tuple) else f"[{text}]"

    def _leaf(self, value: object, place: _Place) -> str:
        match value:
            case None:
                return "None"
            case bool():
                return "true" if value else "false"
            case int() if abs(value) < _LARGEST_NUMBER:
                return int.__repr__(value)
            case float() if math.isfinite(value):
                return float.__repr__(value)
            case int() | float():
                raise place.refusal("is not a number that a scenario can hold")
            case str() if place.takes_tags() and _TAGGED.fullmatch(value):
                return str.__str__(value)
            case str():
                return self._text(value, place)
            case os.PathLike():
                return self._text(os.fsdecode(value), place)
            case timedelta() | Duration():
                return _quoted(time_text(value))
        raise place.refusal(
            f"is of the type {type(value).__name__}: give a number, text, a time, a list or a dict"
        )

    def _text(self, text: str, place: _Place) -> str:
        if len(text) > _MOST_CHARACTERS:
            self._counted(text, place)
        if re.search("[\ud800-\udfff]", text):
            raise place.refusal("holds text that is not Unicode")
        return _quoted(text)

    def _block(self, brackets: str, lines: list[str], place: _Place) -> str:
        self._counted(brackets, place)
        indent = _INDENT * len(place.steps)
        body = "".join(f"{indent}{_INDENT}{line},\n" for line in lines)
        return f"{brackets[0]}\n{body}{indent}{brackets[1]}" if lines else brackets

    def _counted(self, text: str, place: _Place) -> str:
        self._characters += len(text)
        if self._characters > _MOST_CHARACTERS:
            raise place.refusal(f"is past the limit on a scenario, {_MOST_CHARACTERS >> 20} MiB")
        return text
