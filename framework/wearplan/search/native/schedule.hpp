// The scheduled jobs: their order on each unit, and when each starts.
#pragma once
#include "plant.hpp"

struct Job {
    int operation = NONE;  // NONE once it is removed
    int start = 0;
    int previous = NONE, next = NONE;
    int written = NONE, leaving = NONE;  // the decisions that stand for its start, and for its end after the schedule
    int pin = NONE;
    int was = NONE;  // its last operation
    int work = 0;
    int setup = NONE;        // the rank of the batch that its setup follows, if it needs one
    int lead = 0, wait = 0;  // from the start of its setup to its own, and from its end until it is emptied
    int run = NONE;          // the count of its run, if that has a least amount
};

// Each unit's jobs form a ring, whose head is the job with the unit's own number.
class Schedule {
public:
    explicit Schedule(const Plant& given)
        : plant(given),
          jobs(given.units.size()),
          touched(count_of(given.units)),
          edited(count_of(given.units)),
          displaced(count_of(given.units)),
          resequenced(count_of(given.units)) {
        for (int unit = 0; unit < count_of(jobs); unit++) jobs[unit].previous = jobs[unit].next = unit;
        kept = jobs;
    }

    int size() const { return count_of(jobs); }
    const Job& operator[](int job) const { return jobs[job]; }
    const Job& before(int job) const { return kept[job]; }
    bool exists(int job) const { return jobs[job].operation != NONE; }  // false for a head
    const Operation& operation(int job) const { return plant.operations[jobs[job].operation]; }
    int busy_steps(int job) const { return jobs[job].work + operation(job).cleaning; }
    int setup_steps(int job) const {
        return jobs[job].setup == NONE ? 0 : operation(job).setups.steps[jobs[job].setup];
    }
    double share(int job) const {
        return operation(job).has_rate() ? double(jobs[job].work) / operation(job).work.full : 1;
    }
    int first(int unit) const { return jobs[unit].next; }
    int last(int unit) const { return jobs[unit].previous; }
    bool is_of(int job, int operation_index) const {  // in any band
        return operation(job).band.all[0] == plant.operations[operation_index].band.all[0];
    }
    bool is_leftover(int job) const { return exists(job) && operation(job).is_leftover(); }
    const Pin* pin(int job) const { return jobs[job].pin == NONE ? nullptr : &plant.pins[jobs[job].pin]; }

    // When the job would be emptied if it started then: at the step `wanted`, or as near to that as it can be.
    int emptied_if(int job, int start, int wanted) const {
        const Operation& own = operation(job);
        int end = own.after(start, jobs[job].work);
        if (!own.longest_wait) return end;
        int emptied = own.emptied(end, std::min(wanted, end + own.longest_wait));
        if (emptied == NEVER) emptied = own.emptied(end, 0);
        return emptied == NEVER ? end : emptied;
    }

    // When it frees its unit, at the earliest.
    int end(int job) const {
        const Operation& own = operation(job);
        if (!own.is_timed) return jobs[job].start + own.steps;
        return own.after(emptied_if(job, jobs[job].start, 0), own.cleaning);
    }

    // The first start of a later job on its unit, if this one is emptied then and that one has so long a setup.
    int ready_after(int job, int emptied, const Operation& later, int steps_of_setup) const {
        const Operation& own = operation(job);
        int set_up = later.after(own.after(emptied, own.cleaning), steps_of_setup);
        return std::max(set_up, emptied + own.changeover_steps[later.rank]);
    }

    // The same for a job that is put right after this one, or after a unit's head.
    int ready_for(int job, const Operation& later) const {
        if (!exists(job)) return 0;
        const Operation& own = operation(job);
        if (!plant.is_timed) return jobs[job].start + own.waits[later.rank];
        return ready_after(job, emptied_if(job, jobs[job].start, 0), later, steps_between(own, later));
    }

    // About the last start of a batch that is put right before this job.
    int last_start_before(int job, const Operation& earlier, int work) const {
        const Operation& own = operation(job);
        int free = own.last_begin(jobs[job].start, steps_between(earlier, own));
        int emptied =
            std::min(earlier.last_begin(free, earlier.cleaning), jobs[job].start - earlier.changeover_steps[own.rank]);
        return earlier.last_begin(emptied, work);
    }

    // Of the setup between two jobs that follow each other.
    static int steps_between(const Operation& earlier, const Operation& later) {
        return later.has_setup() && later.task != earlier.task ? later.setups.steps[earlier.rank] : 0;
    }

    // The work with which the job, which may have been removed, makes as much in another operation.
    int work_as(int job, const Operation& other) const {
        const Operation& was = plant.operations[jobs[job].was];
        return &was == &other ? jobs[job].work : other.work_for(was.most_size(jobs[job].work));
    }

    // NEVER for a span that the job does not have.
    int step_of(int job, const Transfer& transfer) const {
        const Job& own = jobs[job];
        if (transfer.when == Transfer::AT_START) return own.start;
        const Operation& kind = operation(job);
        if (transfer.when == Transfer::ON_ARRIVAL) return kind.arrival(transfer.delay, own.start, own.work);
        if (transfer.when == Transfer::WHEN_EMPTIED)
            return std::max(kind.after(own.start, own.work) + own.wait,
                            kind.arrival(transfer.delay, own.start, own.work));
        bool of_work = transfer.when == Transfer::AS_WORK_BEGINS || transfer.when == Transfer::AS_WORK_ENDS;
        bool begins = transfer.when == Transfer::AS_WORK_BEGINS || transfer.when == Transfer::AS_SETUP_BEGINS;
        int steps = std::min(transfer.delay, of_work ? own.work : setup_steps(job));
        int found = NEVER, span = 0;
        kind.each_span(own.start - (of_work ? 0 : own.lead), steps, [&](int first, int end) {
            if (span++ == transfer.span) found = begins ? first : end;
        });
        return found;
    }

    // What changed in this trial: all such jobs, those that a move itself placed, and the units with a new sequence.
    const Ints& touched_jobs() const { return touched.items(); }
    const Ints& edited_jobs() const { return edited.items(); }
    const Ints& resequenced_units() const { return resequenced.items(); }

    // Those that were put somewhere, or removed, since the turns at the linked units were last brought up to date.
    const Ints& displaced_jobs() const { return displaced.items(); }
    void forget_displaced() { displaced.clear(); }
    void note_edited(int job) { edited.insert(job); }
    void note_resequenced(int unit) { resequenced.insert(unit); }

    bool has_moved(int job) const {
        const Job &now = jobs[job], &then = kept[job];
        if (now.operation != then.operation) return true;
        if (!exists(job)) return false;
        auto times = [](const Job& own) { return std::tie(own.work, own.setup, own.lead, own.wait, own.run); };
        return now.start != then.start || (plant.is_timed && times(now) != times(then));
    }

    bool has_changed() const {
        return std::any_of(touched.items().begin(), touched.items().end(), [&](int job) { return has_moved(job); });
    }

    bool has_lost_a_pin() const {
        auto is_lost = [&](int job) { return pin(job) && !(exists(job) && is_of(job, pin(job)->operation)); };
        return std::any_of(touched.items().begin(), touched.items().end(), is_lost);
    }

    // What the order of the unit's batches costs.
    double changeover_cost(int unit) const {
        double cost = 0;
        int before = plant.operations[plant.units[unit].maintenance].rank;
        for (int job = first(unit); exists(job); job = jobs[job].next) {
            const Operation& own = operation(job);
            if (own.is_maintenance() || own.is_leftover()) continue;
            cost += own.changeover_costs[std::exchange(before, own.rank)];
            if (jobs[job].setup != NONE) cost += own.setups.costs[jobs[job].setup];
        }
        return cost;
    }

    // By how many steps this trial has lengthened the work of all units together.
    int added_steps() const {
        auto steps = [&](const Job& job) {
            return job.operation == NONE ? 0 : job.work + plant.operations[job.operation].cleaning;
        };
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

    // The pinned job of this operation and start, or NONE.
    int pinned(int operation_index, int start) const {
        for (int job = first(plant.operations[operation_index].unit); exists(job); job = jobs[job].next)
            if (pin(job) && is_of(job, operation_index) && jobs[job].start == start) return job;
        return NONE;
    }

    // The job, or the head, after which one of this operation and start belongs.
    int place_for(int operation_index, int start, int work) const {
        const Operation& wanted = plant.operations[operation_index];
        int end_there = wanted.after(start, work + wanted.cleaning);
        int after = last(wanted.unit);
        while (exists(after) && jobs[after].start + end(after) > start + end_there) after = jobs[after].previous;
        return after;
    }

    // With no `work`, a batch is as long as it can be.
    int add(int operation_index, int start, int work = 0) {
        if (!work) work = plant.operations[operation_index].work.most;
        return add_after(place_for(operation_index, start, work), operation_index, start, work);
    }

    int add_after(int after, int operation_index, int start, int work = 0) {
        const Work& limits = plant.operations[operation_index].work;
        if (unused.empty()) grow();
        int job = unused.back();
        unused.pop_back();
        edit(job) = {};
        jobs[job].was = operation_index;
        jobs[job].work = work ? std::clamp(work, limits.least, limits.full) : limits.most;
        put_after(job, after, operation_index, start);
        return job;
    }

    void add_pinned(int pin_index) {
        const Pin& wanted = plant.pins[pin_index];
        const Operation& own = plant.operations[wanted.operation];
        int work = wanted.work ? wanted.work : own.needed_for(wanted.least);
        int job =
            own.is_leftover() ? add_after(own.unit, wanted.operation, 0) : add(wanted.operation, wanted.start, work);
        jobs[job].pin = pin_index;
        jobs[job].lead = wanted.lead;
    }

    // Puts back a job that this trial has removed. It keeps its links, so the operation must be of the same task.
    void put_after(int job, int after, int operation_index, int start) {
        if (plant.has_waits && !exists(after) && is_leftover(jobs[after].next)) after = jobs[after].next;
        Job& entry = edit(job);
        entry.work = work_as(job, plant.operations[operation_index]);
        if (operation_index != entry.was) entry.setup = entry.run = NONE;
        entry.operation = entry.was = operation_index;
        entry.start = start;
        entry.previous = after;
        entry.next = jobs[after].next;
        edit(entry.next).previous = job;
        edit(after).next = job;
        edited.insert(job);
        displace(job);
        resequenced.insert(operation(job).unit);
    }

    // It keeps its place and makes as much.
    void set_band(int job, int operation_index) {
        const Operation& band = plant.operations[operation_index];
        int work = work_as(job, band);
        if (const Pin* own = pin(job)) work = own->work ? own->work : std::max(work, band.needed_for(own->least));
        edit(job).work = work;
        jobs[job].operation = jobs[job].was = operation_index;
        edited.insert(job);
        resequenced.insert(band.unit);
    }

    void remove(int job) {
        displace(job);
        resequenced.insert(operation(job).unit);
        edit(jobs[job].previous).next = jobs[job].next;
        edit(jobs[job].next).previous = jobs[job].previous;
        edit(job).operation = NONE;
        if (exists(jobs[job].next)) edited.insert(jobs[job].next);  // it may now need a changeover
    }

    void move(int job, int operation_index, int start) {
        remove(job);
        int work = work_as(job, plant.operations[operation_index]);
        put_after(job, place_for(operation_index, start, work), operation_index, start);
    }

    void move_after(int job, int after, int operation_index, int start) {
        remove(job);
        put_after(job, after, operation_index, start);
    }

    // A move's own change of a start, for which the other jobs make room.
    void shift(int job, int start) {
        set_start(job, start);
        edited.insert(job);
        displace(job);
    }

    void set_start(int job, int start) { edit(job).start = start; }
    void set_written(int job, int decision) { edit(job).written = decision; }
    void set_leaving(int job, int decision) { edit(job).leaving = decision; }
    void set_lead(int job, int steps) { edit(job).lead = steps; }
    void set_wait(int job, int steps) { edit(job).wait = steps; }
    void set_run(int job, int run) { edit(job).run = run; }

    void set_setup(int job, int after_rank) {
        edit(job).setup = after_rank;
        edited.insert(job);
    }

    // As near to so many steps as the batch, and its pin, allow.
    void set_work(int job, int work) {
        const Operation& own = operation(job);
        if (pin(job) && pin(job)->work) return;
        edit(job).work = std::clamp(work, own.needed_for(pin(job) ? pin(job)->least : 0), own.work.full);
        edited.insert(job);
        resequenced.insert(own.unit);
    }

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
    IndexSet touched, edited, displaced, resequenced;

    Job& edit(int job) {
        touched.insert(job);
        return jobs[job];
    }

    void displace(int job) {
        if (plant.is_linked()) displaced.insert(job);
    }

    void grow() {
        unused.push_back(size());
        jobs.emplace_back();
        kept.emplace_back();
        touched.grow(size());
        edited.grow(size());
        displaced.grow(size());
    }

    void end_trial() {
        touched.clear();
        edited.clear();
        displaced.clear();
        resequenced.clear();
    }
};
