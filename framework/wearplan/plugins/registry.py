"""Find plugins: installed ones through pluggy's entry points, and any that are passed in."""

from __future__ import annotations

import inspect
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from typing import Any, TypeVar

import pluggy

from wearplan.errors import PluginError, did_you_mean
from wearplan.plugins.base import Plugin
from wearplan.plugins.contracts import KINDS, Component, Estimator
from wearplan.plugins.process import DegradationProcess

P = TypeVar("P", bound=Plugin)
PASSED_IN = "(passed in)"


class Hooks:
    @pluggy.HookspecMarker("wearplan")
    def wearplan_plugins(self) -> Iterable[type[Plugin]]:
        """Return the plugin classes that this package provides."""
        return ()


@dataclass(frozen=True)
class Entry:
    plugin: type[Plugin]
    package: str
    version: str


@dataclass(frozen=True)
class Registry:
    """The plugins at hand. A broken package or a clash of names is an error only for what needs that plugin."""

    entries: tuple[Entry, ...] = ()
    failures: tuple[str, ...] = ()

    def including(self, plugins: Iterable[type[Plugin]]) -> Registry:
        """A plugin that is passed in takes the place of any other of its kind and name."""
        passed = {(_checked(plugin).kind, plugin.name): Entry(plugin, PASSED_IN, "") for plugin in plugins}
        kept = (e for e in self.entries if e.plugin.gives_way or (e.plugin.kind, e.plugin.name) not in passed)
        ours = {entry.plugin for entry in passed.values()}
        return Registry(
            _after_giving_way([*(e for e in kept if e.plugin not in ours), *passed.values()]), self.failures
        )

    def passed_in(self) -> list[type[Plugin]]:
        return [entry.plugin for entry in self.entries if entry.package == PASSED_IN]

    def all(self, kind: Any) -> list[Any]:
        """The plugins of one contract, the highest priority first."""
        found = [entry.plugin for entry in self.entries if issubclass(entry.plugin, kind)]
        return sorted(found, key=lambda plugin: -getattr(plugin, "priority", 0))

    def get(self, kind: Any, name: str) -> Any:
        found = [entry for entry in self.entries if issubclass(entry.plugin, kind) and entry.plugin.name == name]
        found = [entry for entry in found if not entry.plugin.gives_way] or found
        if not found:
            known = did_you_mean(name, [plugin.name for plugin in self.all(kind)])
            raise PluginError(f'unknown {kind.kind} "{name}"{known}{self.failure_note()}')
        if len(found) > 1:
            raise PluginError(_clash(found))
        if reason := found[0].plugin.unavailable():
            raise PluginError(reason)
        return found[0].plugin

    def choose(self, kind: Any, choice: str | P | None) -> P:
        """The plugin that an argument names or is; for None, the available one of highest priority."""
        if isinstance(choice, kind):
            return choice
        name = choice or next((plugin.name for plugin in self.all(kind) if not plugin.unavailable()), "")
        return self.get(kind, str(name))()

    def estimator_for(self, process: DegradationProcess) -> Estimator:
        for plugin in self.all(Estimator):
            if not (plugin.unavailable() or plugin.is_bound) and plugin().supports(process):
                return self.choose(Estimator, plugin.name)
        raise PluginError(f'no estimator supports the process "{process.name}"{self.failure_note()}')

    def problems(self) -> list[str]:
        """Every package that failed to load, and every clash of names."""
        alike: dict[tuple[str, str, bool], list[Entry]] = {}
        for entry in self.entries:
            alike.setdefault((entry.plugin.kind, entry.plugin.name, entry.plugin.gives_way), []).append(entry)
        return [*self.failures, *(_clash(entries) for entries in alike.values() if len(entries) > 1)]

    def failure_note(self) -> str:
        return "".join(f" (note: {failure})" for failure in self.failures)

    def versions(self) -> dict[str, str]:
        return {entry.package: entry.version for entry in self.entries if entry.package != PASSED_IN}


@cache
def installed() -> Registry:
    entries: list[Entry] = []
    failures = []
    for point in entry_points(group="wearplan"):
        package, version = (point.dist.name, point.dist.version) if point.dist else (point.module, "")
        # One manager for each entry point, so that a failure is pinned on its package and spares the others.
        manager = pluggy.PluginManager("wearplan")
        manager.add_hookspecs(Hooks)
        try:
            manager.register(point.load(), point.name)
            answers = manager.hook.wearplan_plugins()
            if not answers:
                raise PluginError("it has no wearplan_plugins hook marked with @wearplan.hookimpl")
            entries += [Entry(_checked(plugin), package, version) for answer in answers for plugin in answer]
        except (Exception, SystemExit) as error:
            cause = f"{type(error).__name__}: {error}"
            failures.append(f"the plugin package {package} failed to load ({cause}); repair or uninstall it")
    return Registry(_after_giving_way(entries), tuple(failures))


def _after_giving_way(entries: list[Entry]) -> tuple[Entry, ...]:
    """A plugin that gives way is left out where another has one of its keys. If only the name is taken, it stays."""

    def keys(plugin: Any) -> set[tuple[str, ...]]:
        by_state = plugin.keys_of_states() if issubclass(plugin, Component) else ()
        return {(plugin.kind, key) for key in plugin.spec_keys()} | {(plugin.kind, "states", key) for key in by_state}

    taken = {key for entry in entries if not entry.plugin.gives_way for key in keys(entry.plugin)}
    return tuple(entry for entry in entries if not (entry.plugin.gives_way and keys(entry.plugin) & taken))


def _checked(plugin: Any) -> type[Plugin]:
    if not (isinstance(plugin, type) and issubclass(plugin, KINDS)):
        raise PluginError(f"{plugin!r} is not a subclass of {', '.join(kind.__name__ for kind in KINDS)}")
    if not isinstance(getattr(plugin, "name", None), str):
        raise PluginError(f'{plugin.__name__} needs a name, such as name = "my-plugin"')
    if inspect.isabstract(plugin):
        raise PluginError(f"{plugin.__name__} must define {', '.join(sorted(plugin.__abstractmethods__))}")
    return plugin


def _clash(entries: list[Entry]) -> str:
    plugin = entries[0].plugin
    packages = " and ".join(entry.package for entry in entries)
    return f'the {plugin.kind} "{plugin.name}" is provided by both {packages}; uninstall or rename one'
