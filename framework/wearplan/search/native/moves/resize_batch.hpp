// A batch at a rate gets just the time that it uses, or more or less. Another of its task may make up the difference.
#pragma once
#include "../trial.hpp"

inline void resize_batch(Trial& trial) {
    Schedule& schedule = trial.schedule;
    Random& random = trial.random;
    int job = trial.batch_at_a_rate();
    if (job == NONE) return;
    const Operation& operation = schedule.operation(job);
    double size = trial.size_of(job);
    int work = operation.work_for(size);
    if (work == schedule[job].work || !random.chance(trial.parameters.trim_work))
        work = schedule[job].work + random.sign() * trial.some_steps(operation.work.full - operation.work.least);
    trial.set_work(job, work);
    if (!random.chance(trial.parameters.make_up_size)) return;
    int other = trial.other_batch_at_a_rate(job);
    if (other != NONE) trial.add_size(other, size - operation.most_size(schedule[job].work));
}
