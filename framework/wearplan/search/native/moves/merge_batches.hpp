// A batch at a rate takes over what another of its task made, which saves that one's fixed time, cost and setup.
#pragma once
#include "../trial.hpp"

inline void merge_batches(Trial& trial) {
    int job = trial.batch();
    int other = job == NONE ? NONE : trial.other_batch_at_a_rate(job);
    if (other == NONE) return;
    double size = trial.size_of(job);
    trial.schedule.remove(job);
    trial.add_size(other, size);
}
