"""Write the spec and command references from the code, or with --check, say whether they are current."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer
import wearplan
from wearplan.cli.main import app

NOTE = "<!-- Written by docs/generate.py. Edit the code, then run `make docs`. -->\n"


def kind_of(entry: dict[str, Any]) -> str:
    if "anyOf" in entry:
        return " or ".join(kind_of(option) for option in entry["anyOf"] if option.get("type") != "null")
    if "$ref" in entry:
        return "table"
    if "const" in entry or "enum" in entry:
        return ", ".join(f"`{json.dumps(value)}`" for value in entry.get("enum", [entry.get("const")]))
    inner = entry.get("items") or entry.get("additionalProperties")
    container = {"array": "list", "object": "table"}.get(entry.get("type", ""))
    if container:
        return f"{container} (each {kind_of(inner)})" if isinstance(inner, dict) else container
    return {"string": "text", "integer": "whole number", "boolean": "true or false"}.get(entry["type"], entry["type"])


def inner_table(entry: dict[str, Any], path: str) -> tuple[str, str] | None:
    """The definition that a key holds, and the path to it."""
    if "$ref" in entry:
        return entry["$ref"].rpartition("/")[2], path
    inner = [(option, path) for option in entry.get("anyOf", [])]
    inner += [(entry.get("items"), f"{path}[]"), (entry.get("additionalProperties"), f"{path}.NAME")]
    return next(filter(None, (inner_table(*pair) for pair in inner if isinstance(pair[0], dict))), None)


def spec_tables(schema: dict[str, Any], table: dict[str, Any], path: str) -> Iterator[str]:
    yield f"\n## {f'`{path}`' if path else 'Top level'}\n\n{table['description'] if path else ''}\n"
    yield "| Key | Value | Default | Meaning |\n|---|---|---|---|"
    for key, entry in table["properties"].items():
        default = (
            "required"
            if key in table.get("required", [])
            else ""
            if entry.get("default") is None
            else f"`{json.dumps(entry['default'])}`"
        )
        owners = f" (plugin: {', '.join(entry['x-plugins'])})" if "x-plugins" in entry else ""
        meaning = entry.get("description") or schema["$defs"][entry["$ref"].rpartition("/")[2]]["description"]
        yield f"| `{key}` | {kind_of(entry)} | {default} | {meaning}{owners} |"
    for key, entry in table["properties"].items():
        if found := inner_table(entry, f"{path}.{key}".lstrip(".")):
            yield from spec_tables(schema, schema["$defs"][found[0]], found[1])


def spec_reference() -> Iterator[str]:
    schema = wearplan.schema()
    yield "# Spec keys\n\nEvery key of a spec. [The spec](spec.md) explains how they fit together."
    yield from spec_tables(schema, schema, "")


def command_reference() -> Iterator[str]:
    yield "# Commands\n"
    yield "Without `--json`, a command prints a summary for a person. Progress and warnings go to standard error.\n"
    yield (
        "| Exit code | Meaning |\n|---|---|\n| 0 | Done |\n| 1 | A fault in wearplan; "
        "`WEARPLAN_TRACEBACK=1` shows where |"
    )
    yield "| 2 | Bad input |\n| 3 | No plan, with the reason |"
    yield "| 130 | Interrupted. The best result so far is saved to `-o`, or else to a new file in the current folder |"
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        arguments = [parameter.metavar for parameter in command.params if parameter.param_type_name == "argument"]
        yield (
            f"\n## `wearplan {' '.join([name, *arguments])}`\n\n{command.help}\n\n| "
            "Argument | Default | Meaning |\n|---|---|---|"
        )
        for parameter in command.params:
            flags = [", ".join(parameter.opts)] * (parameter.param_type_name == "option")
            default = (
                "required"
                if parameter.required
                else ""
                if parameter.default is None or parameter.default is False
                else f"`{parameter.default}`"
            )
            yield f"| `{' '.join([*flags, parameter.metavar or '']).strip()}` | {default} | {parameter.help} |"


def main() -> None:
    for name, lines in (("spec-keys.md", spec_reference()), ("commands.md", command_reference())):
        path = Path(__file__).with_name(name)
        text = NOTE + "\n".join(lines).replace("\n\n\n", "\n").replace("\n\n\n", "\n\n") + "\n"
        if "--check" not in sys.argv:
            path.write_text(text, encoding="utf-8")
        elif path.read_text(encoding="utf-8") != text:
            sys.exit(f"docs/{name} is out of date; run `make docs`")


if __name__ == "__main__":
    main()
