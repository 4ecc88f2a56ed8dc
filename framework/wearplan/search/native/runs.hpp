// What follows from the order of a unit's jobs: which need a setup, and how long each batch can wait in the unit.
#pragma once
#include "schedule.hpp"

class Runs {
public:
    Runs(const Plant& given, Schedule& jobs) : plant(given), schedule(jobs), changed(count_of(given.units)) {}

    // A batch needs a setup unless the job before it is of its own task. Visits each job for which that has changed.
    template <class Visit>
    void find_setups(int u, Visit visit) {
        const Unit& unit = plant.units[u];
        if (!unit.has_setups) return;
        int set_up_for = unit.set_up_for;
        int last_rank = plant.operations[unit.maintenance].rank;
        for (int job = schedule.first(u); schedule.exists(job); job = schedule[job].next) {
            const Operation& operation = schedule.operation(job);
            int after_rank = operation.has_setup() && operation.task != set_up_for ? last_rank : NONE;
            if (after_rank != schedule[job].setup) {
                schedule.set_setup(job, after_rank);
                visit(job);
            }
            set_up_for = operation.task;
            if (!operation.is_maintenance() && !operation.is_leftover()) last_rank = operation.rank;
        }
    }

    // Once every job has its start. False if two runs are too near for the first to reach its least amount.
    bool settle() {
        changed.clear();
        for (int unit : schedule.resequenced_units()) changed.insert(unit);
        for (int job : schedule.touched_jobs())
            if (schedule.exists(job)) changed.insert(schedule.operation(job).unit);
        for (int unit : changed.items()) {
            if (plant.has_waits) wait_for_as_long_as_possible(unit);
            if (!plant.units[unit].runs.empty() && !count_runs(unit)) return false;
        }
        return true;
    }

private:
    const Plant& plant;
    Schedule& schedule;
    IndexSet changed;

    // Waiting is free, and gives the LP the most room. The waits of the finished plan are cut to what it needs.
    void wait_for_as_long_as_possible(int unit) {
        for (int job = schedule.first(unit); schedule.exists(job); job = schedule[job].next) {
            const Operation& operation = schedule.operation(job);
            int end = operation.after(schedule[job].start, schedule[job].work);
            int wait = operation.longest_wait ? last_emptied(job, end) - end : 0;
            if (wait != schedule[job].wait) schedule.set_wait(job, wait);
        }
    }

    int last_emptied(int job, int end) const {
        const Operation& operation = schedule.operation(job);
        int next = schedule[job].next;
        int free_by = schedule.exists(next) ? schedule[next].start - schedule[next].lead : operation.free_by;
        int step = std::min({end + operation.longest_wait, operation.last_emptied, free_by});
        int reach = step + plant.units[operation.unit].longest_changeover;
        for (int other = next; schedule.exists(other) && schedule[other].start < reach; other = schedule[other].next)
            step = std::min(step, schedule[other].start - operation.changeover_steps[schedule.operation(other).rank]);
        int first = operation.emptied(end, 0);
        while (step > first && !(operation.may_clean(step) && operation.after(step, operation.cleaning) <= free_by))
            step--;
        return std::max(step, first);
    }

    // Each run with a least amount gets the row of the LP that its start falls to.
    bool count_runs(int u) {
        const Unit& unit = plant.units[u];
        int run = NONE, last_run = NONE, task = NONE;
        for (int job = schedule.first(u); schedule.exists(job); job = schedule[job].next) {
            const Operation& operation = schedule.operation(job);
            if (std::exchange(task, operation.task) != operation.task) run = NONE;
            if (schedule[job].setup != NONE && operation.setups.min_run > 0) {
                run = int(int64_t(schedule[job].start) * count_of(unit.runs) / plant.steps);
                if (std::exchange(last_run, run) == run) return false;
            }
            if (run != schedule[job].run) schedule.set_run(job, run);
        }
        return true;
    }
};
