// A needless batch or maintenance only costs, and a batch may do as well in the next period.
#pragma once
#include "../trial.hpp"

inline void remove_batch(Trial& trial) {
    int job = trial.job();
    if (job == NONE) return;
    int task = trial.schedule.operation(job).task;
    trial.schedule.remove(job);
    if (task != NONE && trial.trades_with_next_period()) trial.plan_one_more(task, 0);
}
