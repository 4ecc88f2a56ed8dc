// The unit's time may be worth more on another task.
#pragma once
#include "../trial.hpp"

inline void retask(Trial& trial) {
    int job = trial.job();
    if (job == NONE) return;
    int operation = trial.any_mode(trial.route);
    int work = trial.schedule.work_as(job, trial.plant.operations[operation]);
    trial.schedule.add_after(job, operation, trial.start_as(job, operation), work);
    trial.schedule.remove(job);
}
