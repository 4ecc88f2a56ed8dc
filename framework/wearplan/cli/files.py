"""The commands that check, describe and convert files."""

import json as json_module
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import wearplan
from wearplan.cli import options as o
from wearplan.cli.running import Outputs, load, load_either
from wearplan.cli.terminal import harmless, say, show_table
from wearplan.errors import InputError
from wearplan.files.text import check_writable, write_text


def check(
    path: o.SpecFile,
    scenario: o.Scenario = None,
    alpha: o.Alpha = None,
    settings: o.SetValues = None,
    json: o.Json = False,
) -> None:
    """Check a spec and its scenarios, and say what was understood and what was passed over."""
    from wearplan.spec.understood import understood

    spec = load(path, scenario, alpha, settings)
    refusals = []
    warnings = wearplan.check(spec)
    for name in () if scenario else spec.scenarios:
        try:
            load(path, name, alpha, settings)
        except InputError as error:
            refusals.append(str(error))
    if refusals:
        raise InputError("\n".join(refusals))
    lines = list(understood(spec))
    if json:
        print(json_module.dumps({"warnings": warnings, "understood": lines, "spec": spec.to_dict()}, indent=1))
        return
    counts = {"unit": len(spec.units), "operation": len(spec.operations), "period": spec.time.periods}
    sizes = ", ".join(f"{count} {name}{'s' * (count != 1)}" for name, count in counts.items())
    print(harmless(f"{path} is valid: {sizes} of {spec.time.steps_per_period} steps"))
    print("\n".join(f"  {harmless(line)}" for line in lines))


def schema(output: o.Output = None, json: o.Json = False) -> None:
    """Print the JSON Schema of a spec, with every plugin's keys."""
    text = json_module.dumps(wearplan.schema(), indent=1)
    write_text(output, text + "\n") if output else print(text)


def plugins(json: o.Json = False) -> None:
    """List the installed plugins."""
    from wearplan.plugins.registry import installed

    rows = [
        {"kind": entry.plugin.kind, "name": entry.plugin.name, "package": f"{entry.package} {entry.version}"}
        | {"description": entry.plugin.unavailable() or (entry.plugin.__doc__ or "").strip().split("\n")[0]}
        for entry in sorted(installed().entries, key=lambda entry: (entry.plugin.kind, entry.plugin.name))
    ]
    if json:
        print(json_module.dumps(rows, indent=1))
    else:
        from wearplan.reporting.summaries import Table

        show_table(Table("Plugins", ["Kind", "Name", "Package", "Description"], [list(row.values()) for row in rows]))
    for problem in installed().problems():
        say(f"warning: {problem}")


def init(
    example: Annotated[
        str,
        Argument(
            metavar="[EXAMPLE]",
            help="starter, week, brewery, moulding, furnaces, fresh-food, toy, p1, p2, p4, p6 or kondili-classic.",
        ),
    ] = "starter",
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="The new file. By default, plant.toml.")
    ] = None,
) -> None:
    """Write a commented example spec."""
    path = wearplan.init(example, output)
    print(harmless(f"wrote {path}; next: wearplan solve {path}"))


def report(
    path: Annotated[Path, Argument(metavar="RESULT", help="A result file of any kind.")],
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="By default, the result's name with .html.")
    ] = None,
) -> None:
    """Write a result as one HTML page that works offline."""
    result = wearplan.load_result(path)
    target = output or path.with_suffix(".html")
    check_writable(target, path)
    wearplan.report(result, target)
    say(f"saved {target}")


def export(
    path: Annotated[Path, Argument(metavar="FILE", help="A spec or a result.")],
    output: Annotated[
        str,
        Option("-o", "--output", metavar="TARGET", help="For a spec, .lp or .mps; for a result, .xlsx or a folder."),
    ],
    formulation: o.Formulation = None,
    scenario: o.Scenario = None,
    alpha: o.Alpha = None,
    settings: o.SetValues = None,
) -> None:
    """Write a spec's model, or a result's tables."""
    source = load_either(path, scenario, alpha, settings)
    if Path(output).is_file():
        Outputs(Path(output), False, None).check(path, source if isinstance(source, wearplan.Spec) else None)
    wearplan.export(source, output, formulation=formulation)
    say(f"saved {output}")
