// One batch of each task of a chain goes to another period.
#pragma once
#include "../chain.hpp"

inline void move_chain(Trial& trial) {
    int to = trial.nearby_period();
    for (const Chain::Stage& stage : Chain(trial, trial.task())) {
        int here = trial.period + stage.later, there = to + stage.later;
        if (!trial.is_planned(here) || !trial.is_planned(there)) continue;
        int route = trial.busy_route(stage.task, here);
        if (route == NONE) continue;
        trial.periods.change(route, here, -1);
        if (trial.random.chance(trial.parameters.other_unit)) route = trial.free_route(stage.task, there);
        trial.periods.change(route, there, 1);
    }
}
