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
from wearplan.results.learning import Fit, History, SelfTest, Trial, Tuning, Update
from wearplan.results.lives import LifeFit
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
    facts = [("Process", fit.process, f"log-likelihood {fit.log_likelihood:.2f}, AIC {fit.aic:.2f}")]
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
    tests = {"": fit.self_test} | {f", {unit.unit}": unit.self_test for unit in fit.units}
    facts += [_tested(whose, test) for whose, test in tests.items() if test]
    facts += [(f"Ageing{'' if name == 'all' else f', {name}'}", *_ageing(own)) for name, own in fit.lives.items()]
    rates = [
        [name, figure(c.mean_rate), between(c.mean_rate_interval), figure(c.sd_rate), between(c.sd_rate_interval)]
        for name, c in fit.conditions.items()
        if name not in fit.lives or fit.lives[name].can_plan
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
    tried = [
        [f"{c.unit}: " * bool(c.unit) + c.process, "-" if c.aic is None else f"{c.aic:.2f}", c.left_out or "-"]
        for c in fit.candidates
    ]
    return Summary(
        facts,
        [
            _lives(fit),
            Table(
                f"Wear per {fit.time_unit or 'time unit'}" + ", where 1 is a failure" * bool(fit.lives),
                ["Condition", "Mean", "95% interval", "SD", "95% interval"],
                [] if operations else rates,
            ),
            Table("Wear per batch", ["Unit", "Task", "Mode", "Mean", "95% interval", "SD", "95% interval"], operations),
            Table(
                "Units",
                ["Unit", "Process", "Idle SD", "95% interval", "Ageing", "Gauge noise", "Power"],
                [] if fit.lives else units,
            ),
            Table("Processes considered", ["Process", "AIC", "Left out because"], tried),
        ],
    )


def _tested(whose: str, test: SelfTest) -> tuple[str, str, str]:
    allowance = f"; forecasts allow for {test.forecast_doubt:.0%} more doubt" * bool(test.forecast_doubt)
    if not test.trials:
        return f"Self-test{whose}", "none", f"it needs two assets{allowance}"
    detail = f"times the 95% interval held, on {test.assets} assets left out in turn{allowance}"
    return f"Self-test{whose}", f"{test.right} of {test.trials}", detail


def _ageing(found: LifeFit) -> tuple[str, str]:
    verdict = {"clear": "clear", "none": "none seen", "unknown": "too few failures to tell"}[found.ageing]
    return verdict, f"{found.failures} of {found.lives} lives ended in a failure"


def _lives(fit: Fit) -> Table:
    rows = []
    for name, own in fit.lives.items():
        weibull = own.weibull
        figures = [
            ("10% fail by", own.b10, own.b10_interval),
            ("Half fail by", own.median, (None, None)),
            ("Weibull: 10% fail by", weibull.b10, weibull.b10_interval),
            ("Weibull: shape", weibull.shape, weibull.shape_interval),
            ("Weibull: scale", weibull.scale, weibull.scale_interval),
        ]
        whose = "" if name == "all" else f"{name}: "
        rows += [[whose + label, figure(value), between(interval)] for label, value, interval in figures]
        rows += [[f"{whose}Weibull: log-likelihood", f"{weibull.log_likelihood:.2f}", "-"]] * (not fit.operations)
    unit = "batches" if fit.operations else fit.time_unit
    return Table("Lives" + f" ({unit})" * bool(unit), ["Figure", "Estimate", "95% interval"], rows)


@summarise.register
def _(update: Update) -> Summary:
    time = stored_spec(update).time
    fastest = max((unit for unit in update.units if unit.readings), key=lambda unit: unit.factor, default=None)
    rows = [
        [
            u.unit,
            f"{u.factor:.3g}",
            between(u.factor_interval),
            f"{u.wear:.4g} of {u.threshold:g}" + f" ({between(u.wear_interval)})" * bool(u.wear_doubt),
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
