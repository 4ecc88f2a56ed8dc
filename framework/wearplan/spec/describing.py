"""The JSON Schema of a spec, and the example specs that ship with wearplan."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from wearplan.errors import InputError, did_you_mean
from wearplan.files.text import PathLike, write_text
from wearplan.plugins.base import Plugin, Settings
from wearplan.plugins.contracts import Component
from wearplan.plugins.registry import installed
from wearplan.spec.overlay import CHOICES
from wearplan.spec.row_kinds import inner_lists, row_lists
from wearplan.spec.schema import Spec


def schema(plugins: Iterable[type[Plugin]] = ()) -> dict[str, Any]:
    """The JSON Schema of a spec, with the keys of every plugin."""
    registry = installed().including(plugins)
    root = Spec.model_json_schema()

    def add(target: dict[str, Any], plugin: type[Plugin], keys: type[Settings] | None = None) -> None:
        # Two packages may give their tables the same class name.
        own = (keys or plugin).model_json_schema(ref_template=f"#/$defs/{plugin.name}.{{model}}")
        root["$defs"] |= {f"{plugin.name}.{name}": table for name, table in own.get("$defs", {}).items()}
        for key, entry in own["properties"].items():
            target["properties"].setdefault(key, entry).setdefault("x-plugins", []).append(plugin.name)

    for name, (key, _, kind) in CHOICES.items():
        table = root["$defs"][name.title()]
        table["additionalProperties"] = False
        table["properties"][key]["enum"] = sorted({plugin.name for plugin in registry.all(kind)})
        for plugin in registry.all(kind):
            add(table, plugin)
    for plugin in registry.all(Component):
        add(root, plugin)
        if plugin.state_keys:
            add(root["$defs"]["State"], plugin, plugin.state_keys)
        for row in row_lists(plugin).values():
            for key in inner_lists(row):  # it may be the name of a table
                root["$defs"][f"{plugin.name}.{row.__name__}"]["properties"][key]["anyOf"].append({"type": "string"})
    root["$defs"]["State"]["additionalProperties"] = False
    for key in ("demand", *row_lists(*registry.all(Component), Spec)):  # each may be the name of a table
        rows = root["properties"][key]
        about = {name: rows.pop(name) for name in ("description", "x-plugins", "default") if name in rows}
        root["properties"][key] = about | {"anyOf": [rows, {"type": "string"}]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **root, "additionalProperties": False}


def examples() -> dict[str, Path]:
    """A wheel carries `specs/` inside the package; a checkout has it at the top."""
    packaged = Path(__file__).with_name("examples")
    folder = packaged if packaged.is_dir() else Path(__file__).parents[3] / "specs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def init(example: str = "starter", path: PathLike | None = None) -> Path:
    """Write a commented example spec to `path`, by default `plant.toml`, and its tables beside it.

    Never overwrites a file.
    """
    known = examples()
    if example not in known:
        raise InputError(f'there is no example "{example}"{did_you_mean(example, known)} (-o names the new file)')
    target = Path(path or "plant.toml")
    tables = {target.with_name(table.name): table for table in known[example].parent.glob(f"{example}-*.csv")}
    if target.exists():
        raise InputError(f"{target}: already exists; choose another name with -o")
    if taken := next((path for path in tables if path.exists()), None):
        raise InputError(f"{taken}: already exists, and the example needs that name; choose another folder with -o")
    for path, source in {target: known[example], **tables}.items():
        write_text(path, source.read_text(encoding="utf-8"))
    return target
