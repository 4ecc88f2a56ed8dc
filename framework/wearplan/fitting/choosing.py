"""Fit each process that applies to the same increments, and choose by AIC."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wearplan.errors import InputError, require
from wearplan.fitting.increments import Increments, side_by_side
from wearplan.fitting.intervals import is_worth_sampling, sampled_intervals
from wearplan.fitting.likelihood import Optimum, maximise, normal_density, rounded_density
from wearplan.fitting.noisy import Noisy, fit_noisy
from wearplan.fitting.structure import NOISE_GAIN, Structure, Wanted, find_structure
from wearplan.plugins.contracts import overrides
from wearplan.plugins.process import DegradationProcess
from wearplan.plugins.registry import Registry
from wearplan.results.learning import Candidate
from wearplan.results.lives import Interval

SUSPECTED_GAIN = 0.5  # from which the intervals allow for noise that the fit does not keep
MOST_JUDGED = 20_000  # increments to find the structure in
MOST_ON_PATHS = 5000  # the same, for what is judged on whole paths
MOST_CELLS = 5_000_000  # increments times conditions, with noise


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
    wanted: Wanted = field(default_factory=Wanted)


@dataclass
class Choice:
    """`optima` are of the likelihood, and `lasting` are those to plan with."""

    process: DegradationProcess
    groups: list[Increments]
    optima: list[Optimum]
    resolution: float | None
    candidates: list[Candidate]
    warnings: list[str]
    structure: Structure = field(init=False)
    whole: Increments = field(init=False)  # all paths, as they were read
    is_named: bool = False  # whether the user chose the process
    sensor_sd_interval: Interval = (None, None)

    @property
    def log_likelihood(self) -> float:
        return sum(optimum.log_likelihood for optimum in self.optima)

    @property
    def lasting(self) -> list[Optimum]:
        share = self.structure.lasting_share()
        return [optimum.rescaled(*share) for optimum in self.optima] if share else self.optima

    @property
    def aic(self) -> float:
        return 2 * sum(optimum.parameters for optimum in self.optima) - 2 * self.log_likelihood


def choose(registry: Registry, name: str, question: Question) -> Choice:
    """A process that is named is fitted as it is, with no noise and no power unless those are given."""
    wanted = question.wanted
    groups = question.groups
    if name != "auto":
        wanted = replace(wanted, sensor_sd=wanted.sensor_sd or 0, power=1 if wanted.power is None else wanted.power)
    elif wanted.sensor_sd is None and (question.resolution or _is_coarse(groups)):
        wanted = replace(wanted, sensor_sd=0)
    known = np.full(len(groups), np.nan) if question.known is None else question.known
    total = sum(map(len, groups))
    whole = side_by_side([group.coarsened(max(50, MOST_ON_PATHS * len(group) // total)) for group in groups])
    structure = find_structure(_joint(groups, MOST_JUDGED), whole, known, wanted)
    if structure.noisy:
        choice = _through_noise(registry, name, question, structure, wanted)
        if wanted.sensor_sd is None and structure.scale is None:  # a skewed process may explain as much
            with suppress(InputError):
                plain = _choose_process(registry, name, question) if total <= MOST_JUDGED else None
                if plain and plain.log_likelihood + NOISE_GAIN > choice.log_likelihood:
                    choice = plain
                    structure = find_structure(structure.model.data, whole, known, Wanted(0, 1))
                elif plain:
                    choice.candidates += plain.candidates
    else:
        even = replace(question, groups=[*map(structure.applied, groups)], grid=None, resolution=None)
        choice = _choose_process(registry, name, even if structure.scale else question)
    choice.structure = structure
    choice.is_named = name != "auto"
    choice.whole = whole
    if structure.shape:
        _count_the_power(choice)
    suspected = wanted.sensor_sd is None and structure.noise_gain > SUSPECTED_GAIN
    _sample_intervals(choice, np.append(known, np.nan if suspected else 0))
    return choice


def _count_the_power(choice: Choice) -> None:
    """It is one more parameter of every process that was tried."""
    choice.optima[0].parameters += 1
    choice.candidates = [
        row if row.aic is None else row.model_copy(update={"aic": row.aic + 2}) for row in choice.candidates
    ]


def _is_coarse(groups: Sequence[Increments]) -> bool:
    """Readings that never fall but often stand still are rounded, and not noisy."""
    values = np.concatenate([group.values[group.busy] for group in groups])
    return bool((values >= 0).all() and (values == 0).any())


def _joint(groups: Sequence[Increments], most: int) -> Increments:
    total = sum(map(len, groups))
    return side_by_side([group.thinned(max(50, most * len(group) // total)) for group in groups])


def _through_noise(registry: Registry, name: str, question: Question, structure: Structure, wanted: Wanted) -> Choice:
    """A reading that is wear plus noise has a closed likelihood only where wear is normal too."""
    normal = [p for p in registry.all(DegradationProcess) if p.family == "normal" and name in ("auto", p.name)]
    require(normal, f'{question.source}: "{name}" wear cannot be fitted through a noisy gauge; leave out --process')
    groups = list(question.groups)
    model = structure.model
    count = len(question.groups)
    known = np.full(count, np.nan) if question.known is None else question.known
    known = np.append(known, np.nan if wanted.sensor_sd is None else wanted.sensor_sd**2)
    if len(model.data) < sum(map(len, groups)):
        model = fit_noisy(structure.applied(_joint(groups, MOST_CELLS // count)), known, model.variances)
    errors = model.errors(np.isnan(known))
    total = model.log_likelihood + model.data.log_slope
    optima = [
        Optimum(
            model.means[means],
            model.variances[variances],
            np.append(np.sqrt(np.diag(model.covariance))[means], errors[variances]),
            total * len(group) / sum(map(len, groups)),
            len(means) + int(np.isnan(known[variances]).sum()),
            len(group),
        )
        for group, (means, variances) in zip(groups, _columns(groups), strict=True)
    ]
    optima[0].parameters += wanted.sensor_sd is None
    choice = Choice(normal[0](), groups, optima, None, [], [])
    reach = np.exp(min(0.98 * errors[-1], 20))
    choice.sensor_sd_interval = (
        (model.sensor_sd / reach, model.sensor_sd * reach) if wanted.sensor_sd is None else (None, None)
    )
    choice.candidates = [Candidate(process=f"{normal[0].name} with gauge noise", log_likelihood=total, aic=choice.aic)]
    structure.model = Noisy(structure.model.data, model.variances)
    return choice


def _columns(groups: Sequence[Increments]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each group's means and variances, among those of all side by side."""
    means = variances = 0
    for group in groups:
        yield means + np.arange(group.exposure.shape[1]), variances + np.arange(group.spread.shape[1])
        means = means + group.exposure.shape[1]
        variances = variances + group.spread.shape[1]


def _sample_intervals(choice: Choice, known: np.ndarray) -> None:
    """Where several variances share the increments. A skewed process says less about its spread than a normal one."""
    model = choice.structure.model
    free = np.isnan(known)
    shared = free[-1] or choice.structure.noisy or choice.groups[0].spread.shape[1] > 1
    if not (shared and free.any() and is_worth_sampling(model)) or choice.resolution or not choice.process.family:
        return
    means, sds = sampled_intervals(model, free)
    for group, optimum, (own_means, own) in zip(choice.groups, choice.optima, _columns(choice.groups), strict=True):
        mean, sd = optimum.moments(group)
        wider = np.sqrt(1 + 3 * np.mean((sd / mean) ** 2)) if choice.process.family == "gamma" else 1
        centre = np.sqrt(sds[own].prod(axis=1, keepdims=True)).clip(min=1e-300)
        spreads = centre * (sds[own] / centre) ** wider
        if choice.process.family == "gamma":  # it weighs a large increment less than the normal model does
            spreads *= np.sqrt((sd**2).sum() / (group.spread @ model.variances[own]).sum())
        optimum.sampled = means[own_means], np.where(free[own, None], spreads, np.nan)
    if free[-1] and choice.structure.noisy:
        choice.sensor_sd_interval = min(sds[-1, 0], model.sensor_sd), max(sds[-1, 1], model.sensor_sd)


def _choose_process(registry: Registry, name: str, question: Question) -> Choice:
    auto = name == "auto"
    values = np.concatenate([group.values for group in question.groups])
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
    resolution = question.resolution
    warnings = []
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
            for group, optimum in zip(question.groups, fit.optima, strict=True):
                optimum.log_likelihood += group.log_slope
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
    groups = list(question.groups)
    known = question.known
    if plugin.monotone and known is not None:  # nothing happens in idle time
        groups = [group.where(group.busy) for group in groups]
        known = np.append(known[:-1], 0)
    if not overrides(plugin, "from_observations"):
        process = plugin()
        density = rounded_density(process, resolution) if resolution else process.log_density
        return Choice(
            process, groups, [maximise(density, group, plugin.monotone, known) for group in groups], resolution, [], []
        )

    optima = [maximise(normal_density, group, False, known) for group in groups]
    warnings = []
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
