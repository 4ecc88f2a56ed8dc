// Another unit may have the time, or wear more cheaply. It may give a batch in return.
#pragma once
#include "../trial.hpp"

inline void hand_over(Trial& trial) {
    Schedule& schedule = trial.schedule;
    int job = trial.batch(), unit = trial.unit();
    if (job == NONE) return;
    trial.route = trial.route_of(schedule.operation(job).task);
    trial.step = schedule[job].start;
    int theirs = trial.unit() == unit ? NONE : trial.batch(), operation = trial.any_mode(trial.route);
    schedule.move(job, operation, trial.start_as(job, operation));
    if (theirs == NONE || !trial.random.chance(trial.parameters.give_in_return)) return;
    int back = trial.plant.route_on(unit, schedule.operation(theirs).task);
    if (back == NONE) return;
    operation = trial.any_mode(back);
    schedule.move(theirs, operation, trial.start_as(theirs, operation));
}
