// Units differ in batch size and in the cost of wear, task by task.
#pragma once
#include "../trial.hpp"

inline void trade_units(Trial& trial) {
    int here = trial.busy_route(trial.task(), trial.period), there = trial.route_of(trial.task());
    if (here == NONE || here == there) return;
    int given = trial.some_batches();
    int taken = trial.random.chance(trial.parameters.same_count) ? given : trial.some_batches();
    int theirs = trial.random.pick(trial.plant.units[trial.plant.routes[there].unit].routes);
    int mine = trial.plant.route_on(trial.plant.routes[here].unit, trial.plant.routes[theirs].task);
    bool both_ways = mine != NONE && mine != here && trial.random.chance(trial.parameters.give_in_return);
    int returned = both_ways ? std::min(trial.some_batches(), trial.periods.count(theirs, trial.period)) : 0;
    trial.periods.change(both_ways ? mine : here, trial.period, returned, here, given);
    trial.periods.change(there, trial.period, taken, theirs, returned);
}
