// A whole lot is made anew, at any time and on any units.
#pragma once
#include "../lot.hpp"

inline void reinsert_lot(Trial& trial) {
    int job = trial.batch();
    if (job == NONE) return;
    int task = trial.schedule.operation(job).task;
    const Operation& operation = trial.schedule.operation(job);
    double size = trial.plant.is_timed && trial.random.chance(trial.parameters.same_amount) ? trial.size_of(job)
                                                                                            : operation.batch_max;
    Lot lot(trial, false);
    lot.remove(job);
    if (trial.random.chance(trial.parameters.change_time)) trial.step = trial.random.below(trial.plant.steps);
    lot.insert(task, size, false);
}
