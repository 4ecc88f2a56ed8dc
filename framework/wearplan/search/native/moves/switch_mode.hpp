// A faster mode pays only with the batches that it makes room for.
#pragma once
#include "../trial.hpp"

inline void switch_mode(Trial& trial) {
    const Ints& modes = trial.plant.units[trial.unit()].modes;
    if (modes.empty()) return;
    trial.periods.choose_mode(trial.unit(), trial.period, trial.random.pick(modes));
    if (!trial.random.chance(trial.parameters.fill_period)) return;
    for (int misses = 0; misses < trial.parameters.tournament;)
        misses += !trial.periods.try_add(trial.route_on_same_unit(), trial.period);
}
