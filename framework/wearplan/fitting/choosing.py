"""Fit each process that applies to the same increments, and choose by AIC."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from wearplan.errors import InputError
from wearplan.fitting.likelihood import Optimum, maximise, normal_density, rounded_density
from wearplan.fitting.readings import Increments
from wearplan.plugins.contracts import overrides
from wearplan.plugins.process import DegradationProcess
from wearplan.plugins.registry import Registry
from wearplan.results.learning import Candidate, FitCheck

MOST_CHECKED = 20_000


@dataclass
class Question:
    """Increments in `groups` that share no parameter.

    `known` variances are kept, and so is the last if wear is monotone.
    """

    source: str
    groups: Sequence[Increments]
    grid: float | None = None
    resolution: float | None = None
    known: np.ndarray | None = None


@dataclass
class Choice:
    process: DegradationProcess
    groups: list[Increments]
    optima: list[Optimum]
    resolution: float | None
    candidates: list[Candidate]
    warnings: list[str]

    @property
    def log_likelihood(self) -> float:
        return sum(optimum.log_likelihood for optimum in self.optima)

    @property
    def aic(self) -> float:
        return 2 * sum(optimum.parameters for optimum in self.optima) - 2 * self.log_likelihood


def choose(registry: Registry, name: str, question: Question) -> Choice:
    auto, values = name == "auto", np.concatenate([group.values for group in question.groups])
    plugins = (
        [p for p in registry.all(DegradationProcess) if not p.unavailable()]
        if auto
        else [registry.get(DegradationProcess, name)]
    )
    reasons = {plugin.name: _unsuitable(registry, plugin, question, auto) for plugin in plugins}
    suitable = [registry.get(DegradationProcess, name) for name, reason in reasons.items() if reason is None]
    if not suitable:
        raise _none_fits(question, reasons)

    # Likelihoods compare only if all allow for rounding, or none does.
    resolution, warnings = question.resolution, []
    zeros = sum(int(((group.values == 0) & group.busy).sum()) for group in question.groups)
    if resolution is None and zeros and any(plugin.monotone for plugin in suitable):
        resolution = question.grid or float(values[values > 0].min())
        warnings.append(
            f"{zeros} of {len(values)} increments are 0, so the readings are taken as rounded to a resolution of "
            f"{resolution:g}, and the fit allows for that. --resolution sets another."
        )
    elif resolution is None and question.grid and question.grid**2 / 6 > 0.05 * values.var():
        warnings.append(
            f"The readings look rounded to {question.grid:g}, which inflates the spread; --resolution allows for it."
        )
    fits = {}
    for plugin in suitable:
        if resolution and not overrides(plugin, "cdf"):
            reasons[plugin.name] = "the readings are rounded, and it has no cdf to allow for that"
        elif np.isfinite((fit := _fit(plugin, question, resolution)).log_likelihood):
            fits[plugin.name] = fit
        else:
            reasons[plugin.name] = "it gives some increment no likelihood at all"
    if not fits:
        raise _none_fits(question, reasons)
    best = min(fits.values(), key=lambda fit: fit.aic)
    best.candidates = [
        Candidate(process=name, log_likelihood=fit.log_likelihood, aic=fit.aic) for name, fit in fits.items()
    ]
    best.candidates += [Candidate(process=name, left_out=reason) for name, reason in reasons.items() if reason]
    best.warnings += warnings
    return best


def _none_fits(question: Question, reasons: dict[str, str | None]) -> InputError:
    causes = "; ".join(f'"{name}" cannot be fitted: {why}' for name, why in reasons.items())
    return InputError(f"{question.source}: {causes}")


def _unsuitable(registry: Registry, plugin: Any, question: Question, auto: bool) -> str | None:
    if overrides(plugin, "from_observations"):
        if auto:
            return "it takes its shape from the data, so AIC cannot compare it; ask for it with --process"
        return "it needs at least 5 increments" if sum(len(group.values) for group in question.groups) < 5 else None
    if not overrides(plugin, "log_density"):
        return "it has no log_density"
    if any(field.is_required() for field in plugin.model_fields.values()):
        return "it has keys of its own to set, but no from_observations"
    others = [
        other.name
        for other in registry.all(DegradationProcess)
        if not (other.monotone or overrides(other, "from_observations"))
    ]
    cure = f"; use {' or '.join(others)}, which allows that" if others else ""
    for group in question.groups if plugin.monotone else ():
        if (group.values < 0).any():
            at = group.rows[group.values < 0].argmin()
            return (
                f"its wear never falls, but in row {group.rows[group.values < 0][at]} it "
                f"falls by {-group.values[group.values < 0][at]:.4g}{cure}"
            )
        if (moved := (group.values > 0) & ~group.busy).any():
            return f"an idle unit does not wear under it, but in row {group.rows[moved].min()} one does{cure}"
    return None


def _fit(plugin: Any, question: Question, resolution: float | None) -> Choice:
    groups, known = list(question.groups), question.known
    if plugin.monotone and known is not None:  # nothing happens in idle time
        groups, known = [group.where(group.busy) for group in groups], np.append(known[:-1], 0)
    if not overrides(plugin, "from_observations"):
        process = plugin()
        density = rounded_density(process, resolution) if resolution else process.log_density
        return Choice(
            process, groups, [maximise(density, group, plugin.monotone, known) for group in groups], resolution, [], []
        )

    optima, warnings = [maximise(normal_density, group, False, known) for group in groups], []
    residuals = np.concatenate([_residuals(group, optimum) for group, optimum in zip(groups, optima, strict=True)])
    if known is not None:  # a sum of batches is closer to normal than one batch is
        single = np.isclose(groups[0].exposure.max(axis=1), 1) & np.isclose(groups[0].exposure.sum(axis=1), 1)
        if single.sum() >= 10:
            residuals = residuals[single]
        else:
            warnings.append(
                "Few pairs of readings have exactly one batch between them, so the shape is that of several batches."
            )
    process = plugin.from_observations(residuals)
    if overrides(plugin, "log_density"):
        for group, optimum in zip(groups, optima, strict=True):
            optimum.log_likelihood = float(process.log_density(group.values, *optimum.moments(group)).sum())
    return Choice(process, groups, optima, None, [], warnings)


def _residuals(group: Increments, optimum: Optimum) -> np.ndarray:
    mean, sd = optimum.moments(group)
    return (group.values - mean) / sd


def check_of_fit(choices: Sequence[Choice]) -> FitCheck | None:
    """Under a right model, each increment's place in its own distribution is uniform, and independent of the last."""
    places, rng = [], np.random.default_rng(0)
    for choice in (choice for choice in choices if overrides(choice.process, "cdf")):
        for group, optimum in zip(choice.groups, choice.optima, strict=True):
            part = group.where(np.arange(len(group.values)) < MOST_CHECKED)
            moments, half = optimum.moments(part), (choice.resolution or 0) / 2
            low, high = (choice.process.cdf(part.values + side, *moments) for side in (-half, half))
            places.append(low + (high - low) * rng.random(len(low)))
    if sum(map(len, places)) < 5:
        return None
    place = np.concatenate(places)
    count, ordered = len(place), np.sort(place)
    statistic = float((np.abs(ordered - (np.arange(count) + 0.5) / count)).max() + 0.5 / count)
    p_value = special.kolmogorov(statistic * (np.sqrt(count) + 0.12 + 0.11 / np.sqrt(count)))
    centred = place - place.mean()
    return FitCheck(
        statistic=statistic, p_value=p_value, autocorrelation=centred[1:] @ centred[:-1] / max(centred @ centred, 1e-12)
    )
