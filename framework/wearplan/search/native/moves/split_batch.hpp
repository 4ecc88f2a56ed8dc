// A part of a batch at a rate is made at another time or on another unit, as when only that part is due soon.
#pragma once
#include "../trial.hpp"

inline void split_batch(Trial& trial) {
    int job = trial.batch_at_a_rate();
    if (job == NONE) return;
    const Operation& operation = trial.schedule.operation(job);
    double size = trial.size_of(job);
    trial.set_work(job, operation.work.least + trial.random.below(trial.schedule[job].work - operation.work.least + 1));
    double rest = size - operation.most_size(trial.schedule[job].work);
    if (rest <= 0) return;
    trial.route = trial.route_of(operation.task);
    trial.step = trial.step_near(trial.schedule[job].start);
    trial.put(trial.any_mode(trial.route), rest);
}
