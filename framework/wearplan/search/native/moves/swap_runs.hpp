// Two runs trade places, on one unit or between two.
#pragma once
#include "../run.hpp"

inline void swap_runs_on_one_unit(Schedule& schedule, Run& early, Run& late) {
    int start = early.start();
    int end = late.end();
    int before_early = schedule[early.front()].previous;
    int before_late = schedule[late.front()].previous;
    bool are_neighbours = before_late == early.back();
    early.take_out();
    late.take_out();
    late.put_after(before_early, start);
    early.put_after(are_neighbours ? late.last_job() : before_late, early.start_to_end_at(end));
}

inline void swap_runs_between_units(Trial& trial, Run& one, Run& other) {
    Schedule& schedule = trial.schedule;
    bool keeps_end = trial.random.chance(trial.parameters.keep_end);
    int before_one = schedule[one.front()].previous;
    int before_other = schedule[other.front()].previous;
    int start_of_one = keeps_end ? one.start_to_end_at(other.end()) : other.start();
    int start_of_other = keeps_end ? other.start_to_end_at(one.end()) : one.start();
    one.take_out();
    other.take_out();
    one.put_after(before_other, start_of_one);
    other.put_after(before_one, start_of_other);
}

inline void swap_runs(Trial& trial) {
    Schedule& schedule = trial.schedule;
    int job = trial.batch();
    if (job == NONE) return;
    Run one(trial, job);
    int unit = trial.random.chance(trial.parameters.same_unit)
                   ? one.unit()
                   : trial.plant.routes[trial.route_of(schedule.operation(job).task)].unit;
    int theirs = schedule.job_at(unit, trial.step_near(one.start()));
    if (theirs != NONE && one.contains(theirs)) theirs = schedule[one.back()].next;
    if (theirs == NONE || !schedule.exists(theirs)) return;
    Run other(trial, theirs);
    if (one.contains(other.front()) || other.contains(one.front())) return;
    if (!one.choose_operations(unit) || !other.choose_operations(one.unit())) return;
    if (unit != one.unit())
        swap_runs_between_units(trial, one, other);
    else if (one.comes_before(other))
        swap_runs_on_one_unit(schedule, one, other);
    else
        swap_runs_on_one_unit(schedule, other, one);
}
