"""The built-in names, as data."""

import json
import re
from typing import Any

from . import _native

_TOKEN = re.compile(r'"[^"]*"|[A-Za-z_]\w*|[()]')
_AS_JSON = {"(": "{", ")": "}", "true": "true", "false": "false"}


def presets() -> dict[str, list[dict[str, Any]]]:
    """The built-in `presets` of scanners, `device_presets`, `radios` and `batteries`.

    Each has its `name`, `source` and `confidence`, and the other keys of the command's JSON. A
    scanner or a device also has `settings`: its fields, as a dict scenario takes them.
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
    for device in tables["device_presets"]:
        device["settings"] = _settings(device["fields"])
    return dict(tables)


def _settings(fields: str) -> dict[str, Any]:
    """Reads the built-in data's RON, which has only records, lists, words, text and numbers."""

    def as_json(token: re.Match[str]) -> str:
        return token[0] if token[0].startswith('"') else _AS_JSON.get(token[0], f'"{token[0]}"')

    return dict(json.loads(_TOKEN.sub(as_json, f"({fields})")))
