// A batch that starts with its inputs' arrival needs no tank, and gaps gather into room for another.
#pragma once
#include "../trial.hpp"

inline void slide(Trial& trial) {
    int job = trial.job();
    if (job == NONE) return;
    int way = trial.random.sign();
    trial.schedule.shift(job, trial.schedule[job].start + way * trial.random.distance(trial.parameters.further_slide));
}
