"""Save a spec with some values changed, and its comments and order kept."""

from __future__ import annotations

import json
import os
import re
from collections.abc import MutableMapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wearplan.errors import InputError
from wearplan.files.text import PathLike, check_writable, write_text
from wearplan.files.toml_comments import restored, tucked
from wearplan.plugins.contracts import Component
from wearplan.spec.loading import load_like, read_document
from wearplan.spec.overlay import merged
from wearplan.spec.raw import rows
from wearplan.spec.row_kinds import inner_lists, row_lists
from wearplan.spec.schema import Spec, context_of


@dataclass(frozen=True)
class Edits:
    """New values for operations, by (unit, task, mode) and the unit that they wear, and for units' `wear` tables."""

    operations: dict[tuple[str, str, str, str], dict[str, Any]]
    wear: dict[str, dict[str, Any]]


def check_rewritable(spec: Spec, path: PathLike | None, *inputs: Any) -> None:
    if path is not None:
        check_writable(
            path, context_of(spec).path, *(source for source in inputs if isinstance(source, str | os.PathLike))
        )


def rewrite(spec: Spec, edits: Edits, path: PathLike | None = None) -> Spec:
    """The spec with the edits. If `path` is given, the spec's own file with the same edits is saved there."""
    data: Any = spec.to_dict() | {"scenarios": spec.scenarios}
    _apply(data, edits, spec)
    edited = load_like(data, spec)
    if path is None:
        return edited
    document = own_document(spec, path) or data
    if isinstance(document.get("operations"), str):  # their table is the user's, and is left as it is
        document["operations"] = [row.model_dump(exclude_defaults=True) for row in spec.operations]
    _apply(document, edits, spec)
    write_text(path, document_text(document, path))
    return edited


def own_document(spec: Spec, path: PathLike) -> Any:
    """The spec's own file, to edit and save at `path`, with its tables found from there. None if it has no file."""
    import tomlkit

    own_path = context_of(spec).path
    if not (own_path and own_path.exists()):
        return None
    data, text = read_document(own_path)
    document = tomlkit.parse(tucked(_unescaped(text))) if text and not _is_json(path) else data
    folder = own_path.resolve().parent
    target = Path(path).resolve().parent
    for holder, key in table_places(spec, document) if folder != target else ():
        same_drive = folder.drive == target.drive
        found = os.path.relpath(folder / holder[key], target) if same_drive else folder / holder[key]
        holder[key] = Path(found).as_posix()
    return document


def _unescaped(text: str) -> str:
    """With letters in place of their escapes in headers, where tomlkit would take the two for different names."""

    def letter(found: re.Match[str]) -> str:
        own = chr(int(found[1] or found[2], 16)) if found[1] or found[2] else ""
        return own if own.isprintable() and not own.isascii() else found[0]

    escape = r"\\\\|'[^'\n]*'|\\u([0-9a-fA-F]{4})|\\U(00[01][0-9a-fA-F]{5})"
    return re.sub(r"(?m)^[ \t]*\[.*\]", lambda header: re.sub(escape, letter, header[0]), text)


def table_places(spec: Spec, document: Any) -> list[tuple[Any, str]]:
    """Each key that names a table's file, with what holds that key."""
    lists = row_lists(*context_of(spec).registry.all(Component), Spec)
    places = []
    for table in (document, *document.get("scenarios", {}).values()):
        places += [(table, key) for key in ("demand", *lists)]
        places += [(row, own) for key in lists for own in inner_lists(lists[key]) for _, row in rows(table, key)]
    return [(holder, key) for holder, key in places if isinstance(holder.get(key), str)]


def document_text(document: Any, path: PathLike) -> str:
    import tomlkit

    if _is_json(path):
        return json.dumps(document, indent=1, ensure_ascii=False, default=str) + "\n"
    return restored(tomlkit.dumps(document))


def _is_json(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".json"


def _apply(document: Any, edits: Edits, spec: Spec) -> None:
    try:
        by_key = {(row["unit"], row["task"], row.get("mode", "default")): row for row in document["operations"]}
        for (unit, task, mode, worn), values in edits.operations.items():
            row = by_key[unit, task, mode]
            _set(row if worn == unit else row["uses"][worn], values)
        for unit, values in edits.wear.items():
            wear = document["units"][unit]["wear"]
            kept = merged(dict(wear), values, context_of(spec).registry, "wear")
            for stale in [key for key in wear if key not in kept]:
                del wear[stale]
            _set(wear, values)
    except KeyError as missing:
        cause = f"{missing} comes from a scenario or --set, so it cannot be rewritten"
        raise InputError(f"{context_of(spec).name}: {cause}; put it in the spec") from None


def _set(table: MutableMapping[str, Any], values: dict[str, Any]) -> None:
    for key, value in values.items():
        value = float(f"{value:.6g}") if isinstance(value, float) else value
        if value is None:
            table.pop(key, None)
        elif table.get(key, 0) != value:
            table[key] = value
