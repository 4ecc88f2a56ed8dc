// The scheduled jobs: their order on each unit, and when each starts.
#pragma once
#include "plant.hpp"

struct Job {
    int operation = NONE;  // NONE once it is removed
    int start = 0;
    int previous = NONE, next = NONE;
    int written = NONE;  // the decision that stands for it
    int pin = NONE;
};

// Each unit's jobs form a ring, whose head is the job with the unit's own number.
class Schedule {
public:
    explicit Schedule(const Plant& given)
        : plant(given),
          jobs(given.units.size()),
          touched(count_of(given.units)),
          edited(count_of(given.units)),
          resequenced(count_of(given.units)) {
        for (int unit = 0; unit < count_of(jobs); unit++) jobs[unit].previous = jobs[unit].next = unit;
        kept = jobs;
    }

    int size() const { return count_of(jobs); }
    const Job& operator[](int job) const { return jobs[job]; }
    const Job& before(int job) const { return kept[job]; }
    bool exists(int job) const { return jobs[job].operation != NONE; }  // false for a head
    const Operation& operation(int job) const { return plant.operations[jobs[job].operation]; }
    int end(int job) const { return jobs[job].start + operation(job).steps; }
    int first(int unit) const { return jobs[unit].next; }
    int last(int unit) const { return jobs[unit].previous; }
    int wait(int earlier, int later) const { return plant.wait(jobs[earlier].operation, jobs[later].operation); }
    const Pin* pin(int job) const { return jobs[job].pin == NONE ? nullptr : &plant.pins[jobs[job].pin]; }

    // What changed in this trial: all such jobs, those that a move itself placed, and the units with a new sequence.
    const Ints& touched_jobs() const { return touched.items(); }
    const Ints& edited_jobs() const { return edited.items(); }
    const Ints& resequenced_units() const { return resequenced.items(); }

    void note_resequenced(int unit) { resequenced.insert(unit); }

    bool has_moved(int job) const {
        return jobs[job].operation != kept[job].operation || (exists(job) && jobs[job].start != kept[job].start);
    }

    bool has_changed() const {
        return std::any_of(touched.items().begin(), touched.items().end(), [&](int job) { return has_moved(job); });
    }

    bool has_lost_a_pin() const {
        auto is_lost = [&](int job) { return pin(job) && jobs[job].operation != pin(job)->operation; };
        return std::any_of(touched.items().begin(), touched.items().end(), is_lost);
    }

    // What the order of the unit's batches costs.
    double changeover_cost(int unit) const {
        double cost = 0;
        int before = plant.operations[plant.units[unit].maintenance].rank;
        for (int job = first(unit); exists(job); job = jobs[job].next)
            if (!operation(job).is_maintenance())
                cost += operation(job).changeover_costs[std::exchange(before, operation(job).rank)];
        return cost;
    }

    // By how many steps this trial has lengthened the work of all units together.
    int added_steps() const {
        auto steps = [&](const Job& job) { return job.operation == NONE ? 0 : plant.operations[job.operation].steps; };
        int added = 0;
        for (int job : touched.items()) added += steps(jobs[job]) - steps(kept[job]);
        return added;
    }

    // The unit's first job that ends after `step`, or else its last. NONE if it has no job.
    int job_at(int unit, int step) const {
        int job = first(unit);
        while (exists(job) && end(job) <= step && exists(jobs[job].next)) job = jobs[job].next;
        return exists(job) ? job : NONE;
    }

    // The job, or the head, after which one of this operation and start belongs.
    int place_for(int operation_index, int start) const {
        const Operation& wanted = plant.operations[operation_index];
        int after = last(wanted.unit);
        while (exists(after) && jobs[after].start + end(after) > 2 * start + wanted.steps) after = jobs[after].previous;
        return after;
    }

    int add(int operation_index, int start) {
        return add_after(place_for(operation_index, start), operation_index, start);
    }

    int add_after(int after, int operation_index, int start) {
        if (unused.empty()) grow();
        int job = unused.back();
        unused.pop_back();
        put_after(job, after, operation_index, start);
        return job;
    }

    void add_pinned(int pin_index) {
        const Pin& wanted = plant.pins[pin_index];
        jobs[add(wanted.operation, wanted.start)].pin = pin_index;
    }

    // Puts back a job that this trial has removed. It keeps its links, so the operation must be of the same task.
    void put_after(int job, int after, int operation_index, int start) {
        Job& entry = edit(job);
        entry = {operation_index, start, after, jobs[after].next, entry.written, entry.pin};
        edit(entry.next).previous = job;
        edit(after).next = job;
        edited.insert(job);
        resequenced.insert(operation(job).unit);
    }

    void remove(int job) {
        resequenced.insert(operation(job).unit);
        edit(jobs[job].previous).next = jobs[job].next;
        edit(jobs[job].next).previous = jobs[job].previous;
        edit(job).operation = NONE;
        if (exists(jobs[job].next)) edited.insert(jobs[job].next);  // it may now need a changeover
    }

    void move(int job, int operation_index, int start) {
        remove(job);
        put_after(job, place_for(operation_index, start), operation_index, start);
    }

    void move_after(int job, int after, int operation_index, int start) {
        remove(job);
        put_after(job, after, operation_index, start);
    }

    // A move's own change of a start, for which the other jobs make room.
    void shift(int job, int start) {
        set_start(job, start);
        edited.insert(job);
    }

    void set_start(int job, int start) { edit(job).start = start; }
    void set_written(int job, int decision) { edit(job).written = decision; }
    void forget_edits() { edited.clear(); }

    void keep() {
        for (int job : touched.items()) {
            if (job >= count_of(plant.units) && !exists(job)) unused.push_back(job);
            kept[job] = jobs[job];
        }
        end_trial();
    }

    void undo() {
        for (int job : touched.items()) {
            jobs[job] = kept[job];
            if (job >= count_of(plant.units) && !exists(job)) unused.push_back(job);
        }
        end_trial();
    }

private:
    const Plant& plant;
    std::vector<Job> jobs, kept;
    Ints unused;
    IndexSet touched, edited, resequenced;

    Job& edit(int job) {
        touched.insert(job);
        return jobs[job];
    }

    void grow() {
        unused.push_back(size());
        jobs.emplace_back();
        kept.emplace_back();
        touched.grow(size());
        edited.grow(size());
    }

    void end_trial() {
        touched.clear();
        edited.clear();
        resequenced.clear();
    }
};
