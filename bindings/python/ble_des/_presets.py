"""The built-in names, as data."""

import json
import re
from typing import Any

from . import _native

_TOKEN = re.compile(r'"[^"]*"|[A-Za-z_]\w*|[()]')
_AS_JSON = {"(": "{", ")": "}", "true": "true", "false": "false", "None": "null"}


def presets() -> dict[str, list[dict[str, Any]]]:
    """The built-in `presets` of scanners, `device_presets`, `connect_presets` and the rest.

    Each has its `name`, `source` and `confidence`, and the other keys of the command's JSON. All
    but `radios` and `batteries` also have `settings`: the fields, as a dict scenario takes them.
    """
    tables = json.loads(_native.presets())
    del tables["schema"]
    for scanner in tables["presets"]:
        scanner["settings"] = {
            "window": str(_native.Duration("1s") * scanner["window_s"]),
            "interval": str(_native.Duration("1s") * scanner["interval_s"]),
            "active": scanner["active"],
            "reports": scanner["reports"],
            **_settings(scanner["also"]),
        }
    for preset in tables["device_presets"] + tables["connect_presets"] + tables["mesh_presets"]:
        preset["settings"] = _settings(preset["fields"])
    return dict(tables)


def _settings(fields: str) -> dict[str, Any]:
    """Reads the built-in data's RON, which has only records, lists, words, text and numbers."""

    def as_json(token: re.Match[str]) -> str:
        return token[0] if token[0].startswith('"') else _AS_JSON.get(token[0], f'"{token[0]}"')

    return dict(json.loads(_TOKEN.sub(as_json, f"({fields})")))
