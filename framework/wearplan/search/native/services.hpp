// What the moves on the maintenance of tools and parts share. Those units have no batches for a trial to focus on.
#pragma once
#include "trial.hpp"

// A unit whose maintenance bears on the operation, or NONE if the one that is drawn has none.
inline int some_serviced_unit(Trial& trial, const Operation& operation) {
    if (!operation.is_linked()) return NONE;
    const Plant& plant = trial.plant;
    int unit = trial.random.pick(operation.claims).unit;
    const Ints& others = plant.units[unit].serviced;
    if (int drawn = trial.random.below(others.size() + 1); drawn < count_of(others)) unit = others[drawn];
    return plant.operations[plant.units[unit].maintenance].windows.empty() ? NONE : unit;
}

// The unit's maintenance that starts nearest to this step, or NONE.
inline int nearest_service(const Trial& trial, int unit, int step) {
    const Schedule& schedule = trial.schedule;
    int found = NONE;
    for (int job = schedule.first(unit); schedule.exists(job); job = schedule[job].next) {
        if (!schedule.operation(job).is_maintenance()) continue;
        if (found == NONE || std::abs(schedule[job].start - step) < std::abs(schedule[found].start - step)) found = job;
    }
    return found;
}

// The nearest maintenance of a tool or a part of the batch at the focus, or NONE.
inline int service_near_focus(Trial& trial) {
    int unit = some_serviced_unit(trial, trial.plant.operations[trial.any_mode(trial.route)]);
    return unit == NONE ? NONE : nearest_service(trial, unit, trial.step);
}
