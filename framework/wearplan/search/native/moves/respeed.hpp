// A slower mode wears less, and a faster one frees time.
#pragma once
#include "../trial.hpp"

inline void respeed(Trial& trial) {
    int job = trial.batch();
    if (job == NONE) return;
    const Ints& modes = trial.plant.routes[trial.schedule.operation(job).route].operations;
    if (modes.size() == 1) return;
    int operation = modes[trial.random.below(modes.size() - 1)];
    if (operation == trial.schedule[job].operation) operation = modes.back();
    trial.schedule.move_after(job, trial.schedule[job].previous, operation, trial.start_as(job, operation));
}
