// One batch of each task of a chain goes to another period.
#pragma once
#include "../chain.hpp"

inline void move_chain(Trial& trial) {
    int to = trial.nearby_period();
    for (const Chain::Stage& stage : Chain(trial, trial.task())) {
        int route = trial.busy_route(stage.task, trial.period);
        if (route == NONE) continue;
        trial.periods.change(route, trial.period, -1);
        if (trial.random.chance(trial.parameters.other_unit)) route = trial.free_route(stage.task, to);
        trial.periods.change(route, to, 1);
    }
}
