// A tool or a part is maintained right before or after a batch, often in place of its nearest maintenance.
#pragma once
#include "../services.hpp"

inline void service(Trial& trial) {
    Schedule& schedule = trial.schedule;
    int job = trial.batch();
    int unit = job == NONE ? NONE : some_serviced_unit(trial, schedule.operation(job));
    if (unit == NONE) return;
    int maintenance = trial.plant.units[unit].maintenance;
    int before = schedule[job].start - schedule[job].lead - trial.plant.operations[maintenance].steps;
    int start = trial.random.sign() > 0 ? schedule.end(job) : before;
    int nearest = nearest_service(trial, unit, start);
    if (nearest != NONE && trial.random.chance(trial.parameters.replace_service)) schedule.remove(nearest);
    schedule.add(maintenance, start);
}
