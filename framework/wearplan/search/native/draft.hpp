// A plan as the moves see it. A move changes the order of the jobs or the counts; this works out all that follows.
#pragma once
#include "surcharges.hpp"
#include "timing.hpp"
#include "upkeep.hpp"

// A scheduled job, as it goes to and from Python.
struct Start {
    int operation, step;
    int work, lead;  // 0 for a batch that is as long as it can be, and for a setup that may be anywhere
    int wait = 0;
    double size = 0;
};

class Draft {
public:
    const Plant& plant;
    const Parameters parameters;
    Random random;
    Decisions decisions;
    Schedule schedule;
    Turns turns;
    LinkedWear linked_wear;
    Transfers transfers;
    Sizes sizes;
    Surcharges surcharges;
    Links links;
    Timing timing;
    Periods periods;
    Upkeep upkeep;
    double time_price = 0;  // for each step of scheduled work. It steers the trials, and is no part of `total`

    // Call `begin` next.
    Draft(const Plant& given, const Parameters& settings, uint64_t seed)
        : plant(given),
          parameters(settings),
          random(seed),
          decisions(plant.program),
          schedule(plant),
          turns(plant, schedule),
          linked_wear(plant, schedule, turns),
          transfers(plant, schedule),
          sizes(plant, schedule, transfers, decisions.lp),
          surcharges(plant, schedule, transfers, sizes, decisions.lp),
          links(plant, schedule, transfers, sizes),
          timing(plant, schedule, links, turns),
          periods(plant, parameters, decisions, schedule, random),
          upkeep(plant, parameters, decisions, schedule, periods, linked_wear, random) {}

    Draft(const Draft&) = delete;
    Draft& operator=(const Draft&) = delete;

    double total() const { return decisions.total() + upkeep.cost() + sizes.charges() + surcharges.total(); }

    // All that the trials have done so far. It stands for time, but is the same on every run.
    int64_t work() const {
        return WORK_PER_JOB * timing.work() + linked_wear.work() + decisions.work() + decisions.lp.work_done();
    }

    // Takes the pinned jobs, these others, and the counts among `values`, with any maintenance that they lack.
    // If they make no plan, it returns false and the draft is of no more use.
    bool begin(const std::vector<Start>& jobs, const Ints& values) {
        for (int pin = 0; pin < count_of(plant.pins); pin++) schedule.add_pinned(pin);
        for (const Start& job : jobs) add(job);
        for (int unit = 0; unit < count_of(plant.units); unit++) {
            periods.touch(unit);
            schedule.note_resequenced(unit);
            if (plant.units[unit].is_linked) turns.changed_units().insert(unit);
        }
        for (int o = 0; o < plant.given_operations; o++)
            for (int period = 0; period < plant.periods; period++) plan(o, period, values);
        for (const OwnLine& line : plant.own_lines)
            for (int j : line.decisions) decisions.set(j, std::clamp(values[j], decisions.least(j), decisions.most(j)));
        if (!arrange() || !maintain_in_periods() || !decisions.all_hold() || !book_sizes()) return false;
        return settle();
    }

    // A job that is pinned already only gets its work and its setup's lead.
    void add(const Start& job) {
        int found = plant.is_timed && !plant.pins.empty() ? schedule.pinned(job.operation, job.step) : NONE;
        if (found == NONE)
            found = schedule.add(job.operation, job.step, job.work);
        else if (job.work)
            schedule.set_work(found, job.work);
        if (job.lead) schedule.set_lead(found, job.lead);
    }

    // Gives the operation its batches and their work from among `values`.
    void plan(int o, int period, const Ints& values) {
        const Operation& operation = plant.operations[o];
        int batches = std::max(values[operation.counts[period]], decisions.least(operation.counts[period]));
        periods.set_batches(o, period, batches, operation.has_rate() ? values[operation.work.planned[period]] : NEVER);
    }

    // Whether the changes make a valid plan that costs at most `cutoff`.
    bool within(double cutoff, int most_pivots) {
        if (!schedule.touched_jobs().empty() && !arrange()) return false;
        if (!maintain_in_periods() || !decisions.changes_hold()) return false;
        if (!schedule.has_changed() && !decisions.have_changed()) return false;
        if (!book_sizes()) return false;
        cutoff -= upkeep.cost() + sizes.charges() + time_price * schedule.added_steps();
        if (!decisions.solve(cutoff - surcharges.total() + surcharges.at_stake(), most_pivots)) return false;
        surcharges.update();
        return decisions.total() + surcharges.total() <= cutoff;
    }

    // Solves for the amounts from nothing, and keeps the plan. False if there are no such amounts.
    bool settle() {
        bool solved = decisions.settle();
        surcharges.update_all();
        keep();
        return solved;
    }

    void keep() {
        links.keep();
        sizes.keep();
        transfers.keep();
        surcharges.keep();
        decisions.keep();
        timing.keep();
        schedule.keep();
        turns.keep();
        linked_wear.keep();
        periods.keep();
        upkeep.keep();
    }

    void undo() {
        links.undo();
        sizes.undo();
        transfers.undo();
        surcharges.undo();
        decisions.undo();
        timing.undo();
        schedule.undo();
        turns.undo();
        linked_wear.undo();
        periods.undo();
        upkeep.undo();
    }

private:
    static constexpr int WORK_PER_JOB = 6;

    bool maintain_in_periods() {
        for (int unit : schedule.resequenced_units()) periods.touch(unit);
        upkeep.has_taken_time = false;
        // Time for one unit's maintenance may be taken from another's batches, which changes the wear of its tools.
        for (int planned = 0; planned < count_of(periods.touched_units()); planned++)
            if (!upkeep.plan_maintenance(periods.touched_units()[planned])) return false;
        if (!plant.is_linked() || !upkeep.has_taken_time) return true;
        for (int unit : periods.touched_units())
            if (!upkeep.price_anew(unit)) return false;
        return true;
    }

    bool book_sizes() {
        sizes.make_room();
        if (!transfers.update()) return false;
        sizes.update();
        return true;
    }

    // A job that breaks one of the program's rules where it is waits for the first step at which it does not.
    bool arrange() {
        if (schedule.has_lost_a_pin()) return false;
        for (int unit : schedule.resequenced_units())
            if (!upkeep.maintain_in_schedule(unit)) return false;
        for (int delays = 0; delays <= parameters.most_delays; delays++) {
            if (!find_times(delays == 0)) return false;
            write_jobs();
            int job = last_to_break_a_rule();
            if (job == NONE) return !schedule.has_lost_a_pin();
            delay(job);
        }
        return false;
    }

    // The wear of a linked unit may depend on the jobs' starts, and those on the maintenance and the bands.
    bool find_times(bool may_pull) {
        if (!plant.is_linked()) return timing.settle(may_pull);
        for (int retry = 0; retry <= parameters.most_retimings; retry++) {
            int64_t changes = linked_wear.changes();
            if (!linked_wear.restore(retry)) return false;
            if (retry && linked_wear.changes() == changes) return true;
            if (!timing.settle(may_pull)) return false;
        }
        return false;
    }

    // Returns the new decision.
    int replace(int written, int decision) {
        if (written != NONE) decisions.add(written, -1);
        if (decision != NONE) decisions.add(decision, 1);
        return decision;
    }

    void write(int job, int decision) {
        if (schedule[job].written != decision) schedule.set_written(job, replace(schedule[job].written, decision));
    }

    int decision_for(int job, int start) const {
        const Operation& operation = schedule.operation(job);
        return operation.starts[operation.place_of(start)];
    }

    void write_jobs() {
        for (int job : schedule.touched_jobs()) {
            bool is_new = schedule.exists(job) && !schedule.is_leftover(job);
            write(job, is_new ? decision_for(job, schedule[job].start) : NONE);
            if (plant.is_timed) write_leaving(job, is_new && schedule.operation(job).is_timed ? leaving_of(job) : NONE);
        }
    }

    int leaving_of(int job) const {
        const Ints& leaving = plant.units[schedule.operation(job).unit].time.leaving;
        int late = std::min(schedule.end(job) - plant.steps, count_of(leaving));
        return late > 0 ? leaving[late - 1] : NONE;
    }

    void write_leaving(int job, int decision) {
        if (schedule[job].leaving != decision) schedule.set_leaving(job, replace(schedule[job].leaving, decision));
    }

    // Work that runs over takes its time from the planned periods.
    bool holds(int job) {
        if (fits(job)) return true;
        if (!plant.periods || schedule.end(job) <= plant.steps) return false;
        int last = schedule[job].leaving == NONE ? 0 : (schedule.end(job) - plant.steps) / plant.period_steps + 1;
        for (int period = 0; period <= std::min(last, plant.periods - 1); period++)
            periods.choose_mode(schedule.operation(job).unit, period, NONE);
        return fits(job);
    }

    bool fits(int job) const {
        const Operation& operation = schedule.operation(job);
        if (!decisions.holds(schedule[job].written)) return false;
        if (int leaving = schedule[job].leaving; leaving != NONE)
            return decisions.holds(leaving) && periods.head_starts.fit_throughout(operation.unit);
        return schedule[job].written == operation.starts[0] || periods.head_starts.fit_around(operation.unit, 0);
    }

    int last_to_break_a_rule() {
        int found = NONE;
        for (int job : schedule.touched_jobs()) {
            if (!schedule.exists(job) || schedule.pin(job)) continue;
            const Job& before = schedule.before(job);
            if (schedule[job].written == before.written && schedule[job].leaving == before.leaving) continue;
            if ((found == NONE || schedule[job].start > schedule[found].start) && !holds(job)) found = job;
        }
        return found;
    }

    void delay(int job) {
        const Operation& operation = schedule.operation(job);
        int start = std::max(schedule[job].start, operation.first_own_step - 1);
        while ((start = operation.next_start(start + 1, schedule[job].work)) != NEVER) {
            write(job, decision_for(job, start));
            if (!fits(job)) continue;
            timing.closes_gaps = false;
            return schedule.shift(job, start);
        }
        schedule.remove(job);
    }
};
