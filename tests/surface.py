"""The public surface as flat facts. `python tests/surface.py` prints them, to be stored with a release."""

import dataclasses
import inspect
import json

import typer
import wearplan
from pydantic import BaseModel
from support import pump
from wearplan.cli.main import app


def arguments(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        kind = argument.kind.name.lower()
        default = "required" if argument.default is argument.empty else repr(argument.default)
        yield f"{name}({argument.name})", f"{kind}{'' if kind == 'keyword_only' else f' {place}'}: {default}"


def members(name, cls):
    yield name, "class"
    for base in cls.__mro__[1:]:
        if base.__name__ in wearplan.__all__ or base.__module__ == "builtins":
            yield f"{name} is a {base.__name__}", "base"
    ours = [base for base in cls.__mro__ if base.__module__.startswith("wearplan")]
    for member in {key for base in ours for key in vars(base) if not key.startswith(("_", "model_"))}:
        value = getattr(cls, member, None)
        yield f"{name}.{member}", "abstract: required" if getattr(value, "__isabstractmethod__", False) else "member"
        if inspect.isfunction(value) or inspect.ismethod(value):
            yield from arguments(f"{name}.{member}", value)
    if issubclass(cls, BaseModel):
        yield from keys(name, cls.model_json_schema())
    elif dataclasses.is_dataclass(cls) or issubclass(cls, tuple):
        yield from arguments(name, cls)


def keys(name, schema):
    for title, table in {"": schema, **schema.get("$defs", {})}.items():
        for key, entry in table.get("properties", {}).items():
            default = "required" if key in table.get("required", []) else json.dumps(entry.get("default"))
            yield f"{name}/{title}[{key}]", f"key: {default}"


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"wearplan {name}", "command"
        for option in command.params:
            for flag in option.opts:
                yield (
                    f"wearplan {name}({flag})",
                    f"{option.param_type_name}: " + ("required" if option.required else repr(option.default)),
                )


def what_components_see():
    seen = {}

    class Onlooker(wearplan.Component):
        name = "onlooker"
        onlooker: bool

        def build(self, model):
            seen.update({"PlanModel": model, "PlanModel.plant": model.plant, "Spec.time": model.spec.time})

        def replay(self, replay):
            seen["Replay"] = replay

    wearplan.solve(pump([Onlooker], onlooker=True))
    for name, thing in seen.items():
        for member in {*vars(thing), *vars(type(thing))}:
            if not member.startswith(("_", "model_")):
                yield f"{name}.{member}", "member"


def surface():
    facts = dict([*commands(), *keys("spec", wearplan.schema()), *what_components_see()])
    for name in wearplan.__all__:
        thing = getattr(wearplan, name)
        if inspect.isfunction(thing):
            facts |= {name: "function", **dict(arguments(name, thing))}
        else:
            facts |= dict(members(name, thing)) if inspect.isclass(thing) else {name: "object"}
    return dict(sorted(facts.items()))


def breaks(released, now):
    """What a program written against `released` would trip over: a fact that changed, or a new demand on it."""

    def owner(name):
        return name[: max(name.rfind(mark) for mark in "([.")]

    def relaxed(name):
        if released[name] == "abstract: required":
            return now.get(name) == "member"
        return released[name].endswith(": required") and now.get(name, "").startswith(released[name].split(":")[0])

    owners = {*map(owner, released), *released}
    changed = [name for name, fact in released.items() if now.get(name) != fact and not relaxed(name)]
    added = [name for name, fact in now.items() if name not in released and fact.endswith(": required")]
    return changed + [name for name in added if owner(name) in owners]


if __name__ == "__main__":
    print(json.dumps(surface(), indent=0))
