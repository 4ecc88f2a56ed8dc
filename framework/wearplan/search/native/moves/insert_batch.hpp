// More output where there is time for it, perhaps in place of a batch of the next period.
#pragma once
#include "../trial.hpp"

inline void insert_batch(Trial& trial) {
    int operation = trial.any_mode(trial.route);
    trial.put(operation, trial.some_size(operation));
    if (trial.trades_with_next_period()) trial.plan_one_less(trial.task(), 0);
}
