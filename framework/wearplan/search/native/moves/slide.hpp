// A job starts earlier or later in the same order, and those in its way go with it. That moves the idle time.
#pragma once
#include "../trial.hpp"

inline void slide(Trial& trial) {
    int job = trial.job();
    if (job == NONE) return;
    int steps = 1 + trial.random.below(trial.schedule.busy_steps(job) * trial.some_batches());
    trial.draft.timing.closes_gaps = false;
    trial.schedule.shift(job, trial.schedule[job].start + trial.random.sign() * steps);
}
