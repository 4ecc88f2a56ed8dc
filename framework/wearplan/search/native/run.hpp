// A stretch of jobs that follow each other on a unit, and which a move takes as one.
#pragma once
#include "trial.hpp"

class Run {
public:
    // Around this job: the job alone, its task's whole run, one end of that run, or any stretch that it begins.
    Run(Trial& given, int job) : trial(given), schedule(given.schedule), first(job), last(job) {
        Random& random = trial.random;
        if (random.chance(trial.parameters.single_job)) return;
        bool whole = random.chance(trial.parameters.whole_run);
        int way = random.sign();
        if (whole || way < 0) first = end_of_run(job, -1);
        if (whole || way > 0) last = end_of_run(job, 1);
        if (first != last && !random.chance(trial.parameters.several_runs)) return;
        for (int more = random.distance(trial.parameters.further_in_run); more; more--)
            if (schedule.exists(schedule[last].next)) last = end_of_run(schedule[last].next, 1);
    }

    int front() const { return first; }
    int back() const { return last; }
    int unit() const { return schedule.operation(first).unit; }
    int start() const { return schedule[first].start; }
    int end() const { return schedule.end(last); }

    // These two go by the order, since an earlier move of the same trial may have left the starts behind.
    bool contains(int job) const {
        int own = first;
        while (own != job && own != last) own = schedule[own].next;
        return own == job;
    }

    bool comes_before(const Run& other) const {
        int job = last;
        while (job != other.first && schedule.exists(job)) job = schedule[job].next;
        return job == other.first;
    }

    // Chooses each job's operation on a unit, in the same mode if it is the run's own. False if the unit lacks a task.
    // A maintenance stays with its unit.
    bool choose_operations(int to_unit) {
        count = 0;
        for (int job = first, stop = schedule[last].next; job != stop; job = schedule[job].next) {
            if (count == MOST_JOBS || schedule.is_leftover(job)) return false;
            int operation = schedule[job].operation;
            if (to_unit != unit()) {
                if (schedule.operation(job).is_maintenance()) continue;
                int route = trial.plant.route_on(to_unit, schedule.operation(job).task);
                if (route == NONE) return false;
                bool as_before = count && trial.plant.operations[operations[count - 1]].route == route;
                operation = as_before ? operations[count - 1] : trial.any_mode(route);
            }
            jobs[count] = job;
            operations[count++] = operation;
        }
        return count > 0;
    }

    void reverse() {
        std::reverse(jobs, jobs + count);
        std::reverse(operations, operations + count);
    }

    // From its start to its end, with no idle time and no pause.
    int length() const {
        int steps = 0;
        for (int k = 0; k < count; k++) {
            const Operation& operation = trial.plant.operations[operations[k]];
            steps += schedule.work_as(jobs[k], operation);
            if (k + 1 == count) return steps + operation.cleaning;
            const Operation& next = trial.plant.operations[operations[k + 1]];
            steps += std::max(operation.cleaning + Schedule::steps_between(operation, next),
                              operation.changeover_steps[next.rank]);
        }
        return steps;
    }

    // The earliest start after a job or a unit's head, and the latest start before one or to end at a step.
    int start_after(int job) const { return schedule.ready_for(job, trial.plant.operations[operations[0]]); }
    int start_before(int job) const {
        if (!schedule.exists(job)) return start_to_end_at(trial.plant.steps);
        const Operation& operation = trial.plant.operations[operations[count - 1]];
        return schedule.last_start_before(job, operation, length() - operation.cleaning);
    }
    int start_to_end_at(int step) const {
        return trial.plant.operations[operations[count - 1]].last_begin(step, length());
    }

    // The rest needs `choose_operations`.
    void take_out() {
        for (int k = 0; k < count; k++) schedule.remove(jobs[k]);
    }

    void put_after(int after, int step) {
        for (int k = 0; k < count; k++) {
            if (k) step = schedule.ready_for(after, trial.plant.operations[operations[k]]);
            schedule.put_after(jobs[k], after, operations[k], step);
            after = jobs[k];
        }
    }

    int last_job() const { return jobs[count - 1]; }

    // The first or the last of the batches of one task that follow each other.
    int end_of_run(int job, int way) const {
        for (;;) {
            int other = way > 0 ? schedule[job].next : schedule[job].previous;
            if (!schedule.exists(other) || schedule.operation(other).task != schedule.operation(job).task) return job;
            job = other;
        }
    }

private:
    static constexpr int MOST_JOBS = 64;

    Trial& trial;
    Schedule& schedule;
    int first, last;
    int jobs[MOST_JOBS], operations[MOST_JOBS], count = 0;
};
