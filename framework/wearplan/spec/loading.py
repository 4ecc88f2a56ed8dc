"""From a file or a mapping to a checked `Spec` with its plugins."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from wearplan.errors import InputError, PluginError, did_you_mean
from wearplan.files.dates import with_zone_apart
from wearplan.files.documents import Place, parse_json, parse_toml, plain, split_key
from wearplan.files.text import MEGABYTE, PathLike, read_text
from wearplan.plugins.base import Plugin
from wearplan.plugins.contracts import Component, overrides
from wearplan.plugins.registry import Registry, installed
from wearplan.plugins.values import Closure, Problem
from wearplan.spec.closures import Closures
from wearplan.spec.consistency import inconsistencies, too_large
from wearplan.spec.messages import explain, misplaced, refusal
from wearplan.spec.overlay import CHOICES, merged, with_setting
from wearplan.spec.penalties import with_safe_penalties
from wearplan.spec.raw import rows, table
from wearplan.spec.rows import Rows
from wearplan.spec.schema import FORMAT, Spec, State, Uncertainty, context_of, with_context
from wearplan.spec.wear import Wear

MAX_SPEC_BYTES = 2 * MEGABYTE


def load(
    source: PathLike | Mapping[str, Any] | Spec,
    *,
    scenario: str | None = None,
    alpha: float | Mapping[str, float] | None = None,
    set: Mapping[str, Any] | None = None,
    plugins: Iterable[type[Plugin]] = (),
) -> Spec:
    """Read and check a spec: a TOML or JSON file, a mapping of the same keys, or another `Spec`.

    `scenario`, then `set` (dotted keys and their values), then `alpha` are laid over it.
    `plugins` are classes to use beside the installed ones.
    """
    registry = installed()
    path = None
    text = ""
    if isinstance(source, Spec):
        registry = context_of(source).registry
        path = context_of(source).path
        data = source.to_dict() | {"scenarios": source.scenarios, "penalties": context_of(source).stated_penalties}
    elif isinstance(source, Mapping):
        data = dict(source)
    else:
        path = Path(source)
        data, text = read_document(path)
    registry = registry.including(plugins)
    name = str(path or "spec")
    data = plain(data, name)
    _check_kind(data, name)
    data = _with_zone_apart(data)
    lists = Rows(registry, path.parent if path else Path())
    files = [
        file
        for keys in (data, *table(data, "scenarios").values())
        if isinstance(keys, dict)
        for file in lists.files(keys)
    ]

    settings = [*plain(set or {}, "--set").items()]
    settings.sort(key=lambda setting: split_key(setting[0])[:1] != ["time"])  # a table's dates go by these
    if alpha is not None:
        settings.append(("uncertainty.alpha", plain(alpha, "--alpha")))
    if scenario is not None:
        scenarios = table(data, "scenarios")
        if not isinstance(scenarios.get(scenario), dict):
            raise InputError(f'{name}: has no scenario "{scenario}"{did_you_mean(scenario, scenarios)}')
        if isinstance(scenarios[scenario].get("demand"), dict):
            data = lists.with_demand(data)
        data = _with_zone_apart(merged(data, scenarios[scenario], registry))
    for key, value in settings:
        first, *rest = split_key(key) or [""]
        if rest:  # a part of a table
            data = lists.with_demand(data) if first == "demand" else lists.with_tables(data, first)
        data = _with_zone_apart(with_setting(data, key, value, registry))

    files += lists.files(data)
    validation = _Validation(lists.with_times(lists.with_tables(lists.with_demand(data))), registry)
    spec = validation.spec()
    if spec is None or validation.problems or lists.problems:
        dates = {place for place, _ in lists.problems}
        problems = lists.problems + [problem for problem in validation.problems if problem.place not in dates]
        problems = [misplaced(problem, validation.data, _top_keys(registry)) for problem in problems]
        raise refusal(name, problems, text, scenario, lists.origins)
    files = [*filter(None, [path]), *files]
    return with_context(
        spec, path=path, files=files, accounts=lists.accounts, origins=lists.origins, warnings=lists.warnings()
    )


def load_like(data: Mapping[str, Any], spec: Spec, set: Mapping[str, Any] | None = None) -> Spec:
    """Other keys, with the plugins that were passed in with `spec`."""
    return load(data, set=set, plugins=context_of(spec).registry.passed_in())


def read_document(path: Path) -> tuple[Any, str]:
    """A spec file's data, and its text if it is TOML."""
    text = read_text(path, MAX_SPEC_BYTES)
    if not text.strip():
        raise InputError(f"{path}: is empty; `wearplan init` writes an example to start from")
    if path.suffix.lower() == ".json" or text.lstrip().startswith("{"):
        return parse_json(text, str(path)), ""
    return parse_toml(text, str(path)), text


def spec_of_result(data: Mapping[str, Any], name: str, wear_plugins: Iterable[type[Plugin]] | None = None) -> Spec:
    """The spec stored in a result, read without its plugins, which may no longer be installed.

    With `wear_plugins`, even none, its degradation processes are found among those and the installed ones.
    """
    validation = _Validation(dict(data), Registry() if wear_plugins is None else installed().including(wear_plugins))
    validation.problems += [*too_large(validation.data)] or inconsistencies(validation.data)
    spec = validation.parse(Spec, validation.data)
    if spec is not None and wear_plugins is not None:
        spec = with_context(spec, registry=validation.registry, processes=validation.processes())
    if spec is None or validation.problems:
        raise refusal(name, [Problem(("spec", *place), message) for place, message in validation.problems])
    return spec


def _check_kind(data: Any, name: str) -> None:
    if not isinstance(data, dict):
        raise InputError(f"{name}: is not a spec, which is a table of keys; `wearplan init` writes an example")
    if isinstance(data.get("format"), int) and data["format"] > FORMAT:
        raise InputError(f"{name}: is in format {data['format']}, but this wearplan reads format {FORMAT}; upgrade it")
    if "kind" in data and "versions" in data:
        raise InputError(f"{name}: is a result, not a spec; name the spec that it came from")


def _top_keys(registry: Registry) -> list[str]:
    return [*Spec.model_fields, *(key for plugin in registry.all(Component) for key in plugin.spec_keys())]


def _with_zone_apart(data: dict[str, Any]) -> dict[str, Any]:
    return data | {"time": with_zone_apart(data["time"])} if table(data, "time") else data


def _with_closures_and_quarantines(spec: Spec) -> Spec:
    components = context_of(spec).components
    closures = (Closure(*closure) for component in components for closure in component.find_closures(spec))
    steps = (spec.time.periods + 2) * spec.time.steps_per_period  # work may outlast the last period
    quarantines = {state: time for component in components for state, time in component.find_quarantines(spec)}
    return with_context(spec, closures=Closures(closures, spec.time.step, steps), quarantines=quarantines)


def _with_resolved_keys(spec: Spec) -> Spec:
    components = [component.resolve_keys(spec) for component in context_of(spec).components]
    resolved = with_context(spec, components=components)
    given = resolved.model_extra or {}
    for component in components:
        if overrides(component, "resolve_keys"):
            keys = component.model_dump(mode="json", exclude_none=True, exclude_unset=True)
            given.update({key: value for key, value in keys.items() if key in given})
    return resolved


class _Validation:
    """Collects every problem of one spec, its plugins' keys included."""

    def __init__(self, data: dict[str, Any], registry: Registry) -> None:
        self.data = data
        self.registry = registry
        self.problems: list[Problem] = []

    def spec(self) -> Spec | None:
        self.problems += too_large(self.data)
        if self.problems:
            return None
        spec = self.parse(Spec, self.data)
        self.problems += inconsistencies(self.data)
        sound = not self.problems
        processes = self.processes()
        self.check_means(processes)
        uncertainty_set = self.chosen(Uncertainty, table(self.data, "uncertainty"), ("uncertainty",))
        before = len(self.problems)
        components = self.components(spec if sound else None)
        if spec is None or not sound or any(place[0] == "states" for place, _ in self.problems[before:]):
            return None
        spec = with_context(
            spec, registry=self.registry, processes=processes, components=components, chosen_set=uncertainty_set
        )
        if uncertainty_set is not None:
            self.problems += [Problem(("uncertainty", *at), text) for at, text in uncertainty_set.check(spec)]
        spec = _with_closures_and_quarantines(spec)
        for component in components:
            self.problems += [Problem(*problem) for problem in component.check(spec)]
        return spec if self.problems else with_safe_penalties(_with_resolved_keys(spec))

    def parse(self, model: type[BaseModel], data: Any, place: Place = ()) -> Any:
        try:
            return model.model_validate(data)
        except ValidationError as error:
            self.problems += explain(error, model, data, place)
            return None

    def chosen(self, model: type[BaseModel], data: dict[str, Any], place: Place) -> Any:
        """The plugin that a table chooses, made from the keys that are not the table's own."""
        key, default, kind = CHOICES[str(place[-1])]
        try:
            plugin = self.registry.get(kind, str(data.get(key, default)))
        except PluginError as error:
            self.problems.append(Problem((*place, key), str(error)))
            return None
        self.refuse_unknown(data, [*model.model_fields, *plugin.spec_keys()], place, f' for {key} "{plugin.name}"')
        return self.parse(plugin, {key: data[key] for key in plugin.spec_keys() if key in data}, place)

    def processes(self) -> dict[str, Any]:
        units = table(self.data, "units").items()
        return {
            name: self.chosen(Wear, unit["wear"], ("units", name, "wear"))
            for name, unit in units
            if table(unit, "wear")
        }

    def components(self, spec: Spec | None) -> list[Component]:
        plugins = self.registry.all(Component)
        self.refuse_unknown(self.data, _top_keys(self.registry), (), "", self.registry.failure_note())
        states = {name: state for name, state in table(self.data, "states").items() if isinstance(state, dict)}
        for name, state in states.items():
            known = [*State.model_fields, *(key for plugin in plugins for key in plugin.keys_of_states())]
            self.refuse_unknown(state, known, ("states", name), "")
        found = []
        for plugin in plugins:
            keys = {key: self.data[key] for key in plugin.spec_keys() if key in self.data}
            in_states = False
            for name, state in states.items() if plugin.state_keys else ():
                if own := {key: state[key] for key in plugin.keys_of_states() if key in state}:
                    self.parse(plugin.state_keys, own, ("states", name))
                    in_states = True
            if keys or in_states or (spec and plugin.is_called_for(spec)):
                try:
                    found.append(
                        self.parse(plugin if plugin.gives_way else self.registry.get(Component, plugin.name), keys)
                    )
                except PluginError as error:
                    self.problems.append(Problem((next(iter(keys), "states"),), str(error)))
        return [component for component in found if component is not None]

    def refuse_unknown(self, data: dict[str, Any], known: list[str], place: Place, of: str, note: str = "") -> None:
        for key in [key for key in data if key not in known][:100]:
            self.problems.append(Problem((*place, key), f"unknown key{of}{did_you_mean(key, known)}{note}"))

    def check_means(self, processes: dict[str, Any]) -> None:
        for index, row in rows(self.data, "operations"):
            wears: list[tuple[Place, Any, Any]] = [((), row.get("unit"), row)]
            wears += [(("uses", unit), unit, use) for unit, use in table(row, "uses").items() if isinstance(use, dict)]
            for place, unit, use in wears:
                process = processes.get(str(unit))
                if process and process.monotone and use.get("wear_sd") and not use.get("wear_mean"):
                    message = f'must be above 0 where wear_sd is, since "{process.name}" wear never falls'
                    self.problems.append(Problem(("operations", index, *place, "wear_mean"), message))
