"""Save a spec with some values changed, and its comments and order kept."""

from __future__ import annotations

import json
import os
from collections.abc import MutableMapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wearplan.errors import InputError
from wearplan.files.text import PathLike, check_writable, write_text
from wearplan.plugins.contracts import Component
from wearplan.spec.loading import load, read_document
from wearplan.spec.overlay import merged
from wearplan.spec.rows import row_lists
from wearplan.spec.schema import Spec


@dataclass(frozen=True)
class Edits:
    """New values for operations, by (unit, task, mode), and for units' `wear` tables."""

    operations: dict[tuple[str, str, str], dict[str, Any]]
    wear: dict[str, dict[str, Any]]


def check_rewritable(spec: Spec, path: PathLike | None, *inputs: Any) -> None:
    if path is not None:
        check_writable(path, spec._path, *(source for source in inputs if isinstance(source, str | os.PathLike)))


def rewrite(spec: Spec, edits: Edits, path: PathLike | None = None) -> Spec:
    """The spec with the edits. If `path` is given, the spec's own file with the same edits is saved there."""
    data: Any = spec.to_dict() | {"scenarios": spec.scenarios}
    _apply(data, edits, spec)
    edited = load(data, plugins=spec._registry.passed_in())
    if path is None:
        return edited
    import tomlkit

    as_json, text = Path(path).suffix.lower() == ".json", ""
    if spec._path and spec._path.exists():
        data, text = read_document(spec._path)
    document = tomlkit.parse(text) if text and not as_json else data
    if isinstance(document.get("operations"), str):  # their table is the user's, and is left as it is
        document["operations"] = [row.model_dump(exclude_defaults=True) for row in spec.operations]
    _apply(document, edits, spec)
    folder = spec._path.parent if spec._path else Path(path).parent
    for table in (document, *document.get("scenarios", {}).values()):
        for key in ("demand", *row_lists(*spec._registry.all(Component), Spec)):
            if isinstance(table.get(key), str) and folder.resolve() != Path(path).resolve().parent:
                table[key] = os.path.relpath(folder / table[key], Path(path).parent)
    write_text(
        path,
        json.dumps(document, indent=1, ensure_ascii=False, default=str) + "\n" if as_json else tomlkit.dumps(document),
    )
    return edited


def _apply(document: Any, edits: Edits, spec: Spec) -> None:
    try:
        rows = {(row["unit"], row["task"], row.get("mode", "default")): row for row in document["operations"]}
        for key, values in edits.operations.items():
            _set(rows[key], values)
        for unit, values in edits.wear.items():
            wear = document["units"][unit]["wear"]
            kept = merged(dict(wear), values, spec._registry, "wear")
            for stale in [key for key in wear if key not in kept]:
                del wear[stale]
            _set(wear, values)
    except KeyError as missing:
        raise InputError(
            f"{spec._path}: {missing} comes from a scenario or --set, so it cannot be rewritten; put it in the spec"
        ) from None


def _set(table: MutableMapping[str, Any], values: dict[str, Any]) -> None:
    for key, value in values.items():
        value = float(f"{value:.6g}") if isinstance(value, float) else value
        if table.get(key, 0) != value:
            table[key] = value
