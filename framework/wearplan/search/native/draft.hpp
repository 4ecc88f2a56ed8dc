// A plan as the moves see it. A move says what it wants; this makes room for it, and has the program judge the result.
#pragma once
#include "ripple.hpp"
#include "upkeep.hpp"

class Draft {
public:
    const Plant& plant;
    const Parameters parameters;
    Random random;
    Decisions decisions;
    Schedule schedule;
    Links links;
    Ripple ripple;
    Periods periods;
    Upkeep upkeep;
    double time_price = 0;  // for each step of scheduled work. It steers the trials, and is no part of `total`

    // `values` must be the decisions of a valid plan. Call `decisions.settle` next.
    Draft(const Plant& given, const Parameters& settings, const Ints& values, uint64_t seed)
        : plant(given),
          parameters(settings),
          random(seed),
          decisions(plant.program),
          schedule(plant),
          links(plant, schedule),
          ripple(plant, schedule, links),
          periods(plant, parameters, decisions, schedule, random),
          upkeep(plant, parameters, decisions, schedule, periods, random) {
        require(values.size() == plant.program.cost.size(), "the plan needs a value for each decision");
        for (int unit = 0; unit < count_of(plant.units); unit++) add_jobs(unit, values);
        write_jobs();
        for (int o = 0; o < count_of(plant.operations); o++)
            for (int period = 0; period < plant.periods; period++)
                periods.set_batches(o, period, values[plant.operations[o].counts[period]]);
        for (int j = 0; j < count_of(values); j++) decisions.set(j, values[j]);
        for (int unit = 0; unit < count_of(plant.units); unit++) upkeep.follow(unit);
        keep_own();
    }

    Draft(const Draft&) = delete;
    Draft& operator=(const Draft&) = delete;

    double total() const { return decisions.total() + upkeep.cost(); }

    // Adds the jobs that `values` starts on the unit.
    void add_jobs(int unit, const Ints& values) {
        auto add_if_started = [&](int o, int step) {
            if (values[plant.operations[o].starts[step]] > 0) schedule.add(o, step);
        };
        for (int step = 0; step < plant.steps; step++) {
            add_if_started(plant.units[unit].maintenance, step);
            for (int o : plant.units[unit].operations) add_if_started(o, step);
        }
    }

    // Whether the changes make a valid plan that costs at most `cutoff`.
    bool within(double cutoff, int most_pivots) {
        if (!schedule.touched_jobs().empty() && !arrange()) return false;
        for (int unit : schedule.resequenced_units()) periods.touch(unit);
        for (int unit : periods.touched_units())
            if (!upkeep.plan_maintenance(unit)) return false;
        return decisions.within(cutoff - upkeep.cost() - time_price * schedule.added_steps(), most_pivots);
    }

    void keep() {
        decisions.keep();
        keep_own();
    }

    void undo() {
        decisions.undo();
        links.undo();
        schedule.undo();
        periods.undo();
        upkeep.undo();
    }

private:
    void keep_own() {
        links.keep();
        schedule.keep();
        periods.keep();
        upkeep.keep();
    }

    // A job that breaks a rule where it is (a crew's, a plugin's) waits for the first step at which it does not.
    bool arrange() {
        for (int unit : schedule.resequenced_units())
            if (!upkeep.maintain_in_schedule(unit)) return false;
        for (int delays = 0; delays <= parameters.most_delays; delays++) {
            if (!ripple.make_room(delays == 0)) return false;
            write_jobs();
            int job = last_to_break_a_rule();
            if (job == NONE) return true;
            delay(job);
        }
        return false;
    }

    void write(int job, int decision) {
        int written = schedule[job].written;
        if (written == decision) return;
        if (written != NONE) decisions.add(written, -1);
        if (decision != NONE) decisions.add(decision, 1);
        schedule.set_written(job, decision);
    }

    void write_jobs() {
        for (int job : schedule.touched_jobs())
            write(job, schedule.exists(job) ? schedule.operation(job).starts[schedule[job].start] : NONE);
    }

    // Work that runs over takes its time from the first planned period.
    bool holds(int job) {
        if (decisions.holds(schedule[job].written)) return true;
        if (!plant.periods || schedule.end(job) <= plant.steps) return false;
        periods.choose_mode(schedule.operation(job).unit, 0, NONE);
        return decisions.holds(schedule[job].written);
    }

    int last_to_break_a_rule() {
        int found = NONE;
        for (int job : schedule.touched_jobs()) {
            if (!schedule.exists(job) || schedule[job].written == schedule.before(job).written) continue;
            if ((found == NONE || schedule[job].start > schedule[found].start) && !holds(job)) found = job;
        }
        return found;
    }

    void delay(int job) {
        const Operation& operation = schedule.operation(job);
        for (int start = schedule[job].start; (start = operation.next_start[start + 1]) < plant.steps;) {
            write(job, operation.starts[start]);
            if (decisions.holds(operation.starts[start])) return schedule.shift(job, start);
        }
        schedule.remove(job);
    }
};
