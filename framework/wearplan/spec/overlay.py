"""Lay a scenario or single settings over a spec."""

from __future__ import annotations

import tomllib
from typing import Any

from wearplan.errors import InputError
from wearplan.files.documents import split_key
from wearplan.plugins.contracts import UncertaintySet
from wearplan.plugins.process import DegradationProcess
from wearplan.plugins.registry import Registry
from wearplan.spec.schema import Uncertainty
from wearplan.spec.wear import Wear

# For each table that chooses a plugin: the key that names it, its default, and its kind.
CHOICES = {
    "uncertainty": ("set", Uncertainty.model_fields["set"].default, UncertaintySet),
    "wear": ("process", Wear.model_fields["process"].default, DegradationProcess),
}


def merged(base: Any, over: Any, registry: Registry, name: str = "") -> Any:
    """Tables merge; lists and values replace. Choosing another plugin drops the keys that only the old one knew."""
    if not (isinstance(base, dict) and isinstance(over, dict)):
        return over
    if name in CHOICES:
        key, default, kind = CHOICES[name]
        known = {
            plugin.name: set(plugin.spec_keys()) for plugin in sorted(registry.all(kind), key=lambda p: not p.gives_way)
        }
        old = str(base.get(key, default))
        stale = known.get(old, set()) - known.get(str(over.get(key, old)), set())
        base = {key: value for key, value in base.items() if key not in stale}
    return base | {key: merged(base.get(key), value, registry, key) for key, value in over.items()}


def with_setting(data: dict[str, Any], key: str, value: Any, registry: Registry) -> dict[str, Any]:
    """Set one dotted key. A number in the path picks an entry of a list, counting from 0."""

    def overlay(node: Any, path: list[str]) -> Any:
        if not path:
            return value
        if not isinstance(node, list):
            return {path[0]: overlay(node.get(path[0]) if isinstance(node, dict) else None, path[1:])}
        if not (path[0].isdecimal() and int(path[0][:9]) < len(node)):
            raise InputError(f'--set {key}: "{path[0]}" is not in the list; use a number from 0 to {len(node) - 1}')
        index = int(path[0])
        return [*node[:index], merged(node[index], overlay(node[index], path[1:]), registry), *node[index + 1 :]]

    path = split_key(key)
    if not 0 < len(path) < 32:
        raise InputError(f'--set needs a key such as time.periods, not "{key[:80]}"')
    return merged(data, overlay(data, path), registry)


def parse_setting(setting: str) -> tuple[str, Any]:
    """`key.path=value`, where the value is TOML, or else plain text."""
    quoted = False
    for at, letter in enumerate(setting):
        quoted ^= letter == '"'
        if letter == "=" and not quoted:
            try:
                return setting[:at], tomllib.loads(f"value = {setting[at + 1 :]}")["value"]
            except (ValueError, RecursionError):
                return setting[:at], setting[at + 1 :].strip()
    raise InputError(f'--set needs key.path=value, such as time.periods=4, not "{setting}"')
