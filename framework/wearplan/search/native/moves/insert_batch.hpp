// More output where there is time for it, perhaps in place of a batch of the next period.
#pragma once
#include "../trial.hpp"

inline void insert_batch(Trial& trial) {
    trial.put(trial.any_mode(trial.route));
    if (trial.trades_with_next_period()) trial.plan_one_less(trial.task(), 0);
}
