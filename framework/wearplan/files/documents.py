"""Parse TOML and JSON into plain data, within limits."""

from __future__ import annotations

import json
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import PurePath
from typing import Any

from wearplan.errors import InputError

MAX_NESTING = 32
Place = tuple[str | int, ...]

KEY = r"""(?:[\w-]+|"(?:[^"\\\n]|\\.)*"|'[^'\n]*')"""
DOTTED_KEY = rf"{KEY}(?:[ \t]*\.[ \t]*{KEY})*"
TEXT = r""""{3}(?:[^\\]|\\.)*?"{3,5}|'{3}.*?'{3,5}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'"""
TOKEN = re.compile(rf"""{TEXT}|#[^\n]*|[\[\]{{}},\n]|[^\s"'#\[\]{{}},]+""", re.DOTALL)
# tomllib takes quadratic time on a long dotted key, so those are found first.
ENDLESS_KEY = re.compile(rf"(?:\.[ \t]*{KEY}[ \t]*){{{MAX_NESTING}}}")


def parse_json(text: str, source: str) -> Any:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key, value in pairs:
            if key in table:
                raise InputError(f'{source}: the key "{key}" is given twice; keep one')
            table[key] = value
        return table

    try:
        return json.loads(text, object_pairs_hook=once_each)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated") or text.rstrip()[-1] != "}"
        cure = "the file looks cut off, so save or copy it again" if cut else "correct it there"
        raise InputError(f"{source}, line {error.lineno}: not valid JSON ({error.msg}); {cure}") from None
    except RecursionError:
        raise _too_deep(source) from None
    except ValueError:
        raise InputError(f"{source}: holds a number with too many digits; shorten it") from None


def parse_toml(text: str, source: str) -> dict[str, Any]:
    if ENDLESS_KEY.search(text):
        raise _too_deep(source)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise _too_deep(source) from None
    except ValueError as error:
        twice = re.search("overwrite|twice|Duplicate|redefine|immutable", str(error))
        cause = "a key is given twice, so keep one" if twice else "not valid TOML"
        line = re.search(r"line (\d+)", str(error))
        lines = text.split("\n")
        quoted = f"\n    {lines[int(line[1]) - 1].strip()[:120]}" if line else ""
        raise InputError(f"{source}: {cause}: {error}{quoted}") from None


def plain(value: Any, source: str, depth: int = 0) -> Any:
    """A copy made of dicts, lists, text and numbers alone."""
    if depth > MAX_NESTING:
        raise _too_deep(source)
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.encode(errors="replace").decode())
    if isinstance(value, Mapping):
        return {plain(str(key), source): plain(item, source, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, source, depth + 1) for item in value]
    if isinstance(value, date | PurePath):
        return value.isoformat() if isinstance(value, date) else str(value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)  # some programs write 12 as 12.0
    return value.tolist() if hasattr(value, "tolist") else value


def split_key(key: str) -> list[str]:
    """The parts of `units."Reactor 1".batch_max` or `operations[0].mode`. Only names with dots need quotes."""
    parts = re.findall(r""""([^"]*)"|'([^']*)'|([^.\[\]"']+)""", key)
    return [quoted or single or bare.strip() for quoted, single, bare in parts if quoted or single or bare.strip()]


def show_place(place: Sequence[str | int]) -> str:
    parts = (
        f"[{part}]" if isinstance(part, int) else f".{part}" if re.fullmatch(r"[\w-]+", part) else f'."{part}"'
        for part in place
    )
    return "".join(parts).lstrip(".")


def toml_lines(text: str) -> dict[Place, int]:
    """The line on which each table, each key and each entry of a key's list begins."""
    lines: dict[Place, int] = {}
    rows: dict[Place, int] = {}
    table: Place = ()
    for number, statement, entries in _statements(text):
        if header := re.match(rf"\s*(\[\[?)\s*({DOTTED_KEY})\s*\]", statement):
            table = tuple(split_key(header[2]))
            if header[1] == "[[":
                rows[table] = rows.get(table, -1) + 1
                table = (*table, rows[table])
            lines.setdefault(table, number)
        elif key := re.match(rf"\s*({DOTTED_KEY})\s*=", statement):
            place = (*table, *split_key(key[1]))
            lines.setdefault(place, number)
            lines |= {(*place, index): line for index, line in enumerate(entries)}
    return lines


def _statements(text: str) -> Iterator[tuple[int, str, list[int]]]:
    """Of valid TOML: each one's first line and text, and where its value is a list, the lines of the entries."""
    line = first_line = 1
    start = 0
    brackets = ""
    previous = ""
    entries: list[int] = []
    for found in TOKEN.finditer(text + "\n"):
        token = found[0]
        line += token.count("\n")
        if token == "\n" and not brackets:
            yield first_line, text[start : found.start()], entries
            first_line = line
            start = found.end()
            entries = []
        elif token[0] not in "#\n":
            if brackets == "[" and previous in ("[", ",") and token != "]":
                entries.append(line)
            brackets = brackets + token if token in ("[", "{") else brackets[:-1] if token in ("]", "}") else brackets
            previous = token


def _too_deep(source: str) -> InputError:
    return InputError(f"{source}: nested deeper than the limit of {MAX_NESTING} levels")
