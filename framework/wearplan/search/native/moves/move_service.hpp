// A maintenance of a tool or a part shares the stop of another, or goes to a time near by, when a crew may be free.
#pragma once
#include "../services.hpp"

inline void move_service(Trial& trial) {
    Schedule& schedule = trial.schedule;
    int job = service_near_focus(trial);
    if (job == NONE) return;
    int steps = schedule.busy_steps(job);
    int start = schedule[job].start + trial.random.sign() * (1 + trial.random.below(steps * trial.some_batches()));
    int other = trial.random.chance(trial.parameters.share_stop) ? service_near_focus(trial) : job;
    if (other != NONE && other != job) start = trial.random.sign() > 0 ? schedule[other].start : schedule.end(other);
    trial.draft.timing.closes_gaps = false;
    schedule.move(job, schedule[job].operation, start);
}
