"""Summaries of risks, fits and studies."""

from __future__ import annotations

from wearplan.reporting.summaries.base import (
    Summary,
    Table,
    amount,
    between,
    figure,
    percent,
    riskiest,
    summarise,
)
from wearplan.results.files import stored_spec
from wearplan.results.learning import Fit, History, Trial, Tuning, Update
from wearplan.results.risk import Estimate, Risk


@summarise.register
def _(risk: Risk) -> Summary:
    time = stored_spec(risk).time
    units = [
        [
            name + ", with its parts" * bool(u.parts),
            percent(u.probability),
            percent(u.stderr) if u.stderr else "-",
            u.estimator,
        ]
        for name, u in risk.units.items()
    ]
    cycles = [
        [name, time.show(c.start), time.show(c.end), percent(c.probability)]
        for name, u in risk.units.items()
        for c in u.cycles
    ]
    return Summary(
        riskiest(
            {name: unit.probability for name, unit in risk.units.items()},
            f"chance of failure by {time.show(risk.span)}",
        )
        or [("Most at risk", "none", "no unit wears")],
        [
            Table("Failure probability", ["Unit", "Probability", "Standard error", "Estimator"], units),
            Table("By maintenance cycle", ["Unit", "From", "To", "Probability"], cycles),
        ],
    )


@summarise.register
def _(estimate: Estimate) -> Summary:
    rows = [
        [
            name,
            *map(percent, (u.probability, u.mean, *u.quantiles.values())),
            amount(u.expected_failures),
            amount(u.maintenance),
        ]
        for name, u in estimate.units.items()
    ]
    facts = riskiest(
        {name: unit.probability for name, unit in estimate.units.items()}, f"at most, over {estimate.periods} periods"
    )
    facts.append(("Estimator", estimate.estimator, f"{estimate.sequences} sequences"))
    return Summary(
        facts,
        [
            Table(
                "Failure probability",
                ["Unit", "Maximum", "Mean", "5%", "Median", "95%", "Failures", "Maintenance"],
                rows,
            )
        ],
    )


@summarise.register
def _(fit: Fit) -> Summary:
    facts = [("Process", fit.process, f"log-likelihood {figure(fit.log_likelihood)}, AIC {figure(fit.aic)}")]
    if fit.sensor_sd:
        facts.append(("Gauge noise", figure(fit.sensor_sd), f"SD; 95% interval {between(fit.sensor_sd_interval)}"))
    if fit.power != 1:
        way = "speeds up" if fit.power < 1 else "slows down"
        facts.append(
            ("Power", f"{fit.power:.4g}", f"wear {way}; rates are those at a reading of {figure(fit.reference)}")
        )
    if fit.check:
        detail = f"Kolmogorov-Smirnov p = {fit.check.p_value:.2g}, autocorrelation {fit.check.autocorrelation:.2f}"
        facts.append(
            ("Check of fit", "doubtful" if fit.check.misfits or fit.check.p_value < 1e-3 else "no misfit found", detail)
        )
    rates = [
        [name, figure(c.mean_rate), between(c.mean_rate_interval), figure(c.sd_rate), between(c.sd_rate_interval)]
        for name, c in fit.conditions.items()
    ]
    operations = [
        [
            f"{o.tool}, on {o.unit}" if o.tool else o.unit,
            o.task,
            o.mode,
            f"{o.wear_mean:.4g}",
            between(o.wear_mean_interval),
            f"{o.wear_sd:.3g}",
            between(o.wear_sd_interval) if o.fitted else "kept",
        ]
        for o in fit.operations
    ]
    units = [
        [
            unit.unit,
            unit.process,
            "kept" if unit.idle_sd is None else figure(unit.idle_sd),
            between(unit.idle_sd_interval),
            *map(figure, (unit.idle_rate, unit.sensor_sd, unit.power)),
        ]
        for unit in fit.units
    ]
    tried = [[f"{c.unit}: " * bool(c.unit) + c.process, figure(c.aic), c.left_out or "-"] for c in fit.candidates]
    return Summary(
        facts,
        [
            Table(
                f"Wear per {fit.time_unit or 'time unit'}",
                ["Condition", "Mean", "95% interval", "SD", "95% interval"],
                [] if operations else rates,
            ),
            Table("Wear per batch", ["Unit", "Task", "Mode", "Mean", "95% interval", "SD", "95% interval"], operations),
            Table("Units", ["Unit", "Process", "Idle SD", "95% interval", "Ageing", "Gauge noise", "Power"], units),
            Table("Processes considered", ["Process", "AIC", "Left out because"], tried),
        ],
    )


@summarise.register
def _(update: Update) -> Summary:
    time = stored_spec(update).time
    fastest = max(update.units, key=lambda unit: unit.factor, default=None)
    rows = [
        [
            u.unit,
            f"{u.factor:.3g}",
            between(u.factor_interval),
            f"{u.wear:.4g} of {u.threshold:g}",
            "no load" if u.life is None else f"{u.life:.4g}",
            between(u.life_interval),
        ]
        for u in update.units
    ]
    life = f"Remaining life ({time.unit})" if time.unit else "Remaining life"
    facts = [("Wears fastest", fastest.unit, f"{fastest.factor:.3g} times the prior's rate")] if fastest else []
    return Summary(
        facts, [Table("Units", ["Unit", "Rate / prior", "95% interval", "Wear now", life, "95% interval"], rows)]
    )


@summarise.register
def _(history: History) -> Summary:
    demands = {
        state: [sample.demand.get(state, 0) for sample in history.samples]
        for sample in history.samples[:1]
        for state in sample.demand
    }
    batches = sum(len(sample.batches) for sample in history.samples)
    rows = [[state, amount(min(seen)), amount(max(seen))] for state, seen in demands.items()]
    return Summary(
        [("Samples", str(len(history.samples)), f"with {batches} batches")],
        [Table("Demand covered", ["State", "From", "To"], rows)],
    )


def tried(trial: Trial) -> str:
    if isinstance(trial.value, dict):
        return ", ".join(f"{unit} {value:.3g}" for unit, value in trial.value.items())
    return f"{trial.value:.4g}"


@summarise.register
def _(tuning: Tuning) -> Summary:
    best = tuning.best
    facts = [("Trials", str(len(tuning.trials)), f"by {tuning.settings.get('tuner', 'a tuner')}")]
    if best:
        parts = f"{amount(best.cost)} planned and {amount(best.failure_cost)} for failures"
        facts[:0] = [
            (
                f"Best {tuning.parameter}",
                tried(best),
                f"trial {tuning.trials.index(best) + 1}" if best in tuning.trials else "",
            ),
            ("Total cost", amount(best.total), parts),
        ]
    rows = [
        [str(number), tried(t), *map(amount, (t.cost, t.failure_cost, t.total)), t.message or t.status]
        for number, t in enumerate(tuning.trials, 1)
    ]
    return Summary(
        facts, [Table("Trials", ["Trial", tuning.parameter, "Planned cost", "Failure cost", "Total", "Status"], rows)]
    )
