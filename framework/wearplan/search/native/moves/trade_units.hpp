// Units differ in batch size and in the cost of wear, task by task.
#pragma once
#include "../chain.hpp"

// How many batches of the route `to` make up for so many of `from`.
inline int batches_instead(Trial& trial, int from, int batches, int to) {
    if (!batches) return 0;
    if (!trial.random.chance(trial.parameters.same_amount)) return trial.some_batches();
    double spare = Chain::spare_amount(trial, trial.plant.routes[from].task, trial.period);
    double needed = (batches * Chain::batch_max(trial, from) - spare) / Chain::batch_max(trial, to);
    return int(std::clamp(std::ceil(needed - 1e-6), 0.0, double(trial.plant.steps)));
}

inline void trade_units(Trial& trial) {
    const Plant& plant = trial.plant;
    int here = trial.busy_route(trial.task(), trial.period), there = trial.route_of(trial.task());
    if (here == NONE || here == there) return;
    int given = std::min(trial.some_batches(), trial.periods.count(here, trial.period));
    int taken = batches_instead(trial, here, given, there);
    int theirs = trial.random.pick(plant.units[plant.routes[there].unit].routes);
    int mine = plant.route_on(plant.routes[here].unit, plant.routes[theirs].task);
    bool both_ways = mine != NONE && mine != here && trial.random.chance(trial.parameters.give_in_return);
    int returned = both_ways ? std::min(trial.some_batches(), trial.periods.count(theirs, trial.period)) : 0;
    trial.periods.change(both_ways ? mine : here, trial.period, batches_instead(trial, theirs, returned, mine), here,
                         given);
    trial.periods.change(there, trial.period, taken, theirs, returned);
}
