// Trades storage against a fuller or gentler period.
#pragma once
#include "../trial.hpp"

inline void advance_or_defer(Trial& trial) {
    int route = trial.busy_route(trial.task(), trial.period);
    if (route == NONE) return;
    int batches = trial.some_batches(), to = trial.nearby_period();
    trial.periods.change(route, trial.period, -batches);
    if (trial.random.chance(trial.parameters.other_unit)) route = trial.free_route(trial.task(), to);
    trial.periods.change(route, to, batches);
}
