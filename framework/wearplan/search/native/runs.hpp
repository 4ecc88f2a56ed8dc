// What follows from the order of a unit's jobs: which need a setup, and how long each batch can wait in the unit.
#pragma once
#include "turns.hpp"

class Runs {
public:
    Runs(const Plant& given, Schedule& jobs, const Turns& order)
        : plant(given), schedule(jobs), turns(order), changed(count_of(given.units)) {}

    // A batch needs a setup unless it goes on with a run. Visits each job for which that has changed.
    template <class Visit>
    void find_setups(int u, Visit visit) {
        const Unit& unit = plant.units[u];
        if (!unit.has_setups) return;
        int last_rank = plant.operations[unit.maintenance].rank;
        each_job(u, [&](int job, bool opens_run) {
            const Operation& operation = schedule.operation(job);
            int after_rank = operation.has_setup() && opens_run ? last_rank : NONE;
            if (after_rank != schedule[job].setup) {
                schedule.set_setup(job, after_rank);
                visit(job);
            }
            if (!operation.is_maintenance()) last_rank = operation.rank;
        });
    }

    // Once every job has its start. False if two runs are too near for the first to reach its least amount.
    bool settle() {
        changed.clear();
        for (int unit : schedule.resequenced_units()) changed.insert(unit);
        for (int job : schedule.touched_jobs())
            if (schedule.exists(job)) changed.insert(schedule.operation(job).unit);
        for (int unit = 0; plant.has_waits && plant.is_linked() && unit < count_of(plant.units); unit++)
            if (plant.units[unit].is_linked) changed.insert(unit);
        for (int unit : changed.items()) {
            if (plant.has_waits) wait_for_as_long_as_possible(unit);
            if (!plant.units[unit].runs.empty() && !count_runs(unit)) return false;
        }
        return true;
    }

private:
    const Plant& plant;
    Schedule& schedule;
    const Turns& turns;
    IndexSet changed;
    Ints run_of;  // by job, the first of its run

    // Visits the unit's new jobs in order, each with whether it opens a run.
    template <class Visit>
    void each_job(int u, Visit visit) {
        run_of.resize(schedule.size());
        int before = NONE;
        for (int job = schedule.first(u); schedule.exists(job); job = schedule[job].next) {
            const Operation& operation = schedule.operation(job);
            if (operation.is_leftover()) continue;
            bool goes_on =
                before == NONE ? operation.time.is_set_up : schedule.operation(before).task == operation.task;
            goes_on = goes_on && has_kept_its_units(job, before);
            run_of[job] = goes_on && before != NONE ? run_of[before] : job;
            visit(job, !goes_on);
            before = job;
        }
    }

    // Whether the last job to take each of them was in the run of the job `before`, or for NONE, whether none has.
    bool has_kept_its_units(int job, int before) const {
        const Operation& operation = schedule.operation(job);
        for (int k = 0; k < count_of(operation.claims); k++) {
            if (!operation.claims[k].takes()) continue;
            int turn = turns.taken_before(turns.of(job, k));
            int other = turns.is_head(turn) || schedule.is_leftover(turns.job_of(turn)) ? NONE : turns.job_of(turn);
            if (other == before) continue;
            if (other == NONE || before == NONE || schedule.operation(other).unit != operation.unit) return false;
            if (run_of[other] != run_of[before]) return false;
        }
        return true;
    }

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
        int free_by = schedule.exists(next) ? schedule[next].start - schedule[next].lead : operation.time.free_by;
        turns.each_after(job, [&](int other, const Claim& own, const Claim& theirs) {
            if (own.takes() && theirs.role != Claim::WATCHES)
                free_by = std::min(free_by, schedule[other].start - schedule[other].lead);
        });
        free_by = std::min(free_by, operation.time.free_by);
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
        int run = NONE, last_run = NONE;
        bool are_apart = true;
        each_job(u, [&](int job, bool opens_run) {
            if (opens_run) run = NONE;
            if (schedule[job].setup != NONE && schedule.operation(job).setups.min_run > 0) {
                run = int(int64_t(schedule[job].start) * count_of(unit.runs) / plant.steps);
                are_apart &= std::exchange(last_run, run) != run;
            }
            if (run != schedule[job].run) schedule.set_run(job, run);
        });
        return are_apart;
    }
};
