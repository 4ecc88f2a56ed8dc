// A period's batches at a rate get just the time that they use, or more or less.
#pragma once
#include "../chain.hpp"

inline void resize_work(Trial& trial) {
    int o = trial.any_mode(trial.route);
    const Operation& operation = trial.plant.operations[o];
    int batches = trial.periods.batches(o, trial.period);
    if (!operation.has_rate() || !batches) return;
    double spare = Chain::spare_amount(trial, trial.task(), trial.period);
    if (spare * operation.work.per_size >= 1 && trial.random.chance(trial.parameters.trim_work))
        return trial.periods.add_amount(trial.route, trial.period, -spare);
    int steps = trial.random.sign() * trial.some_steps(operation.work.full - operation.work.least);
    trial.periods.add_amount(trial.route, trial.period, steps / operation.work.per_size);
}
