// A job goes to any other time on its unit.
#pragma once
#include "../trial.hpp"

inline void relocate(Trial& trial) {
    int job = trial.job();
    if (job == NONE) return;
    trial.step = trial.random.below(trial.plant.steps);
    trial.schedule.move(job, trial.schedule[job].operation, trial.step);
}
