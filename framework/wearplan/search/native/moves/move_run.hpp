// A run goes to another place in the order, on its own unit or another: beside its own task, near by, or anywhere.
#pragma once
#include "../run.hpp"

// The job, or the unit's head, after which the run is to go. NONE if there is no such place.
inline int place_for_run(Trial& trial, const Run& run) {
    const Schedule& schedule = trial.schedule;
    Random& random = trial.random;
    int task = schedule.operation(run.front()).task;
    int unit = task == NONE || random.chance(trial.parameters.same_unit)
                   ? run.unit()
                   : trial.plant.routes[trial.route_of(task)].unit;
    int beside = NONE;
    if (task != NONE && random.chance(trial.parameters.join_own_task))
        beside = trial.batch_of(task, unit, [&](int job) { return !run.contains(job); });
    if (beside == NONE) beside = schedule.job_at(unit, trial.step_near(run.start()));
    if (beside == NONE) return unit;
    int way = random.sign();
    if (run.contains(beside)) beside = way > 0 ? schedule[run.back()].next : schedule[run.front()].previous;
    if (!schedule.exists(beside)) return NONE;
    if (random.chance(trial.parameters.between_runs)) beside = run.end_of_run(beside, way);
    return way > 0 ? beside : schedule[beside].previous;
}

inline void move_run(Trial& trial) {
    Schedule& schedule = trial.schedule;
    int job = trial.job();
    if (job == NONE) return;
    Run run(trial, job);
    int after = place_for_run(trial, run);
    if (after == NONE || run.contains(after) || after == schedule[run.front()].previous) return;
    int unit = schedule.exists(after) ? schedule.operation(after).unit : after;
    if (!run.choose_operations(unit)) return;

    // Where there is no room, the jobs on the side of the gap that it leaves give way.
    int start = run.start();
    bool goes_later = schedule.exists(after) && schedule[after].start > start;
    bool pulls = unit == run.unit() ? goes_later : trial.random.sign() > 0;
    run.take_out();
    int earliest = run.start_after(after);
    int latest = run.start_before(schedule[after].next);
    run.put_after(after, earliest <= latest ? std::clamp(start, earliest, latest) : pulls ? latest : earliest);
}
