// Two jobs of a unit swap places. The order decides which inputs are there in time, and which changeovers are needed.
#pragma once
#include "../trial.hpp"

inline void reorder(Trial& trial) {
    Schedule& schedule = trial.schedule;
    int first = trial.job(), second = first;
    if (first == NONE) return;
    for (int left = trial.random.distance(trial.parameters.further_in_sequence); left && schedule.exists(second);
         left--)
        second = schedule[second].next;
    if (!schedule.exists(second)) return;
    int early = schedule[first].start;
    int late = schedule.operation(first).last_begin(schedule.end(second), schedule.busy_steps(first));
    int before = schedule[first].previous;
    schedule.move_after(first, second, schedule[first].operation, late);
    schedule.move_after(second, before, schedule[second].operation, early);
}
