// A faster mode pays only with the batches that it makes room for, which other units can then give up.
#pragma once
#include "../chain.hpp"

inline void switch_mode(Trial& trial) {
    const Ints& modes = trial.plant.units[trial.unit()].modes;
    if (modes.empty()) return;
    trial.periods.choose_mode(trial.unit(), trial.period, trial.random.pick(modes));
    if (!trial.periods.crowded_out.empty() || !trial.random.chance(trial.parameters.fill_period)) return;
    double spare = Chain::spare_amount(trial, trial.task(), trial.period);
    while (trial.periods.try_add(trial.route, trial.period)) {
        spare += Chain::batch_max(trial, trial.route);
        int other = trial.busy_route(trial.task(), trial.period, trial.route);
        while (other != NONE && Chain::batch_max(trial, other) <= spare) {
            spare -= Chain::batch_max(trial, other);
            trial.periods.change(other, trial.period, -1);
            other = trial.busy_route(trial.task(), trial.period, trial.route);
        }
        if (other == NONE) return;
    }
}
