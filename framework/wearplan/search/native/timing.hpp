// Works out the jobs' starts from their order, after a move has changed it. Only the jobs that it reaches are visited.
//
// A job waits for the jobs before it on its unit, for the batches that feed it or make room for it, for its resources
// and for open time. Either each job then starts as early as it can, or each stays as near as it can to where it was.
// What is pushed past its deadline pulls the jobs before it forward.
#pragma once
#include <functional>

#include "holders.hpp"
#include "lags.hpp"
#include "runs.hpp"

class Timing {
public:
    bool follows_links = false;    // if not, a job that is pushed out of the schedule is dropped
    bool keeps_on_time = false;    // a job that ends within the schedule does not come to run over
    bool closes_gaps = false;      // each job starts as early as it can
    bool crosses_periods = false;  // even if its output then waits over a period's end

    Timing(const Plant& given, Schedule& jobs, const Links& feeds, Turns& order)
        : plant(given),
          schedule(jobs),
          links(feeds),
          turns(order),
          lags(given, jobs, feeds, order),
          runs(given, jobs, order),
          holders(given) {}

    // False if the jobs cannot be made to fit. Without `may_pull`, earlier jobs give way only at a deadline.
    bool settle(bool may_pull) {
        lags.follows_links = follows_links;
        return begin() && find_starts(may_pull) && (!plant.is_timed || runs.settle());
    }

    // How many jobs have been visited so far, as a measure of work.
    int64_t work() const { return visited; }

    void keep() { holders.keep(); }
    void undo() { holders.undo(); }

private:
    // More mean a circle of jobs that wait for each other. Any circle passes through a job that the move has placed.
    static constexpr int MOST_VISITS = 8, MOST_VISITS_IF_PLACED = 3;

    struct Mark {
        int64_t round = 0;
        int wished = 0;  // the start that the job had before this round
        int visits = 0, pulls = 0;
        bool is_placed = false, is_queued = false, has_news = false;
    };

    const Plant& plant;
    Schedule& schedule;
    const Links& links;
    Turns& turns;
    Lags lags;
    Runs runs;
    Holders holders;
    std::vector<Mark> marks;
    std::vector<std::pair<int, int>> queue;  // a heap of starts and jobs, the earliest first
    Ints late, pulling;
    int64_t round = 0, visited = 0;

    Mark& mark(int job) {
        if (marks[job].round != round) marks[job] = {round, schedule[job].start};
        return marks[job];
    }

    int most_visits(int job) { return mark(job).is_placed ? MOST_VISITS_IF_PLACED : MOST_VISITS; }

    bool begin() {
        round++;
        marks.resize(schedule.size());
        queue.clear();
        for (int unit : schedule.resequenced_units()) runs.find_setups(unit, [](int) {});
        for (int job : schedule.touched_jobs())
            if (!schedule.exists(job)) holders.lift(job);
        for (int job : schedule.edited_jobs()) {
            if (!schedule.exists(job)) continue;
            if (next_start(job, 0) == NEVER) return false;
            schedule.set_start(job, std::min(next_start(job, schedule[job].start), deadline(job)));
            mark(job).is_placed = mark(job).has_news = true;
            enqueue(job);
        }
        return true;
    }

    bool find_starts(bool may_pull) {
        if (closes_gaps)
            enqueue_holders();
        else if (may_pull)
            pull(schedule.edited_jobs());
        schedule.forget_edits();
        if (!push(closes_gaps)) return false;
        if (late.empty()) return true;
        if (!pull(late)) return false;
        for (int job : late) enqueue(job);
        return push(false) && late.empty();
    }

    int next_start(int job, int step) const {
        const Pin* pin = schedule.pin(job);
        const Operation& operation = schedule.operation(job);
        if (!pin) return operation.next_start(step, schedule[job].work);
        bool fits = !operation.is_timed || operation.fits(pin->start, schedule[job].work);
        return step <= pin->start && fits ? pin->start : NEVER;
    }

    int last_start(int job, int step) const {
        const Pin* pin = schedule.pin(job);
        return pin ? (step >= pin->start ? pin->start : NONE)
                   : schedule.operation(job).last_start(step, schedule[job].work);
    }

    int deadline(int job) const {
        const Job& before = schedule.before(job);
        bool was_late = before.operation != NONE && before.start > last_on_time(before);
        bool is_held = follows_links && keeps_on_time && !was_late;
        int latest = last_start(job, is_held ? last_on_time(schedule[job]) : plant.steps);
        return latest == NONE ? next_start(job, 0) : latest;
    }

    // The last start at which all of its outputs arrive within the schedule.
    int last_on_time(const Job& job) const {
        const Operation& operation = plant.operations[job.operation];
        if (!operation.is_timed) return plant.steps - operation.last_release;
        int start = plant.steps;
        for (int output = 0; output < count_of(operation.releases); output++)
            start = std::min(start, operation.last_start_for(output, plant.steps, job.work));
        return start;
    }

    static bool holds_any(const Operation& operation) {
        return !operation.holds.empty() || !operation.setups.holds.empty();
    }

    // A pinned job keeps its resources, so that no other job takes them meanwhile.
    void enqueue(int job) {
        if (std::exchange(mark(job).is_queued, true)) return;
        if (!schedule.pin(job)) holders.lift(job);
        queue.emplace_back(schedule[job].start, job);
        std::push_heap(queue.begin(), queue.end(), std::greater<>());
    }

    // Those that hold a resource after the first change take their turn for it anew.
    void enqueue_holders() {
        if (plant.resources.empty()) return;
        int since = NEVER;
        for (int job : schedule.touched_jobs()) {
            if (!schedule.has_moved(job)) continue;
            if (schedule.exists(job)) since = std::min(since, schedule[job].start);
            if (schedule.before(job).operation != NONE) since = std::min(since, schedule.before(job).start);
        }
        for (int job = 0; job < schedule.size(); job++)
            if (schedule.exists(job) && schedule[job].start >= since && holds_any(schedule.operation(job)))
                enqueue(job);
    }

    // Moves earlier the jobs that these have come too near to. False if one cannot start so early.
    bool pull(const Ints& jobs) {
        bool fits = true;
        pulling = jobs;
        for (size_t k = 0; k < pulling.size() && fits; k++) {
            int job = pulling[k];
            if (!schedule.exists(job)) continue;
            if (++mark(job).pulls > most_visits(job)) return false;
            visited++;
            lags.each_before(job, [&](const Lag& lag) {
                if (lags.ready(lag) <= schedule[job].start) return;
                int other = lag.earlier;
                int start = last_start(other, lags.latest(lag));
                if (start == NONE) {
                    fits = false;
                    start = next_start(other, 0);
                }
                if (start != schedule[other].start) pulling.push_back(other);
                schedule.set_start(other, start);
                mark(other).has_news = true;
                enqueue(other);
            });
        }
        return fits;
    }

    // Gives each job in the queue its start, and queues those that this bears on. False if they never come to rest.
    bool push(bool as_early_as_possible) {
        late.clear();
        while (!queue.empty()) {
            std::pop_heap(queue.begin(), queue.end(), std::greater<>());
            int job = queue.back().second;
            queue.pop_back();
            marks[job].is_queued = false;
            if (!schedule.exists(job)) continue;
            visited++;
            if (++marks[job].visits > most_visits(job)) return false;

            holders.lift(job);
            int start = first_start(job, as_early_as_possible ? earliest_wanted(job) : schedule[job].start);
            if (start == NEVER && !follows_links && !schedule.pin(job)) {
                drop(job);
                continue;
            }
            if (start > schedule[job].start && start > deadline(job)) {
                start = deadline(job);
                late.push_back(job);
            }
            place(job, start);
            if (!std::exchange(marks[job].has_news, false) && start == schedule[job].start) continue;
            schedule.set_start(job, start);
            lags.each_after(job, [&](const Lag& lag) {
                const Job& other = schedule[lag.later];
                bool may_meet_setup = other.lead && lag.kind != Lag::FEEDS && lag.kind != Lag::CONSTANT;
                if (as_early_as_possible || may_meet_setup || other.start < lags.ready(lag)) enqueue(lag.later);
            });
        }
        return true;
    }

    int earliest_wanted(int job) {
        if (crosses_periods) return 0;
        const Operation& operation = schedule.operation(job);
        int release = operation.last_release - (operation.work.full - schedule[job].work);
        int periods_over = std::max(0, mark(job).wished + release - 1) / plant.period_steps;
        return std::max(0, periods_over * plant.period_steps + 1 - std::max(1, release));
    }

    int first_start(int job, int from) const {
        const Operation& operation = schedule.operation(job);
        if (follows_links) from = std::max(from, links.supplied_at(job));
        lags.each_before(job, [&](const Lag& lag) { from = std::max(from, lags.ready(lag)); });
        if (int steps = schedule.setup_steps(job)) {
            int begin = first_setup(job);
            if (begin == NEVER) return NEVER;
            from = std::max(from, operation.after(begin, steps));
        }
        int start = next_start(job, from);
        while (!operation.holds.empty() && start != NEVER) {
            int chance = holders.next_chance(operation, operation.holds, start, schedule[job].work);
            if (chance == start) break;
            start = next_start(job, chance);
        }
        return start;
    }

    // `begin` if the job's setup can begin then, and otherwise the next step at which it might.
    int next_chance_of_setup(int job, int begin) const {
        const Operation& operation = schedule.operation(job);
        int steps = schedule.setup_steps(job);
        if (!operation.may_begin(begin, steps)) return std::max(begin + 1, operation.calendar->after(begin, 1) - 1);
        return holders.next_chance(operation, operation.setups.holds, begin, steps);
    }

    int first_setup(int job) const {
        int begin = std::max(lags.units_free_for(job), schedule.pin(job) ? 0 : plant.frozen_until);
        for (int before = NONE; begin != before;) {
            if (begin >= plant.steps) return NEVER;
            begin = next_chance_of_setup(job, before = begin);
        }
        return begin;
    }

    // A setup stays where it was if its job does, and otherwise is as late as it can be.
    int lead_of(int job, int start) {
        const Operation& operation = schedule.operation(job);
        int steps = schedule.setup_steps(job);
        if (!steps) return 0;
        int first = first_setup(job);
        int last = operation.last_begin(start, steps);
        auto is_possible = [&](int step) {
            return first <= step && step <= last && next_chance_of_setup(job, step) == step;
        };
        int wished = schedule.pin(job) && schedule.pin(job)->lead ? schedule.pin(job)->lead : schedule[job].lead;
        if (start == mark(job).wished && is_possible(start - wished)) return wished;
        int begin = last;
        while (begin > first && !is_possible(begin)) begin--;
        return start - std::max(begin, 0);
    }

    void place(int job, int start) {
        if (int lead = plant.is_timed ? lead_of(job, start) : 0; lead != schedule[job].lead)
            schedule.set_lead(job, lead);
        const Job& own = schedule[job];
        holders.place(job, {own.operation, start, own.work, start - own.lead, schedule.setup_steps(job)});
    }

    void drop(int job) {
        int unit = schedule.operation(job).unit;
        int next = schedule[job].next;
        turns.each_after(job, [&](int other, const Claim&, const Claim&) { enqueue(other); });
        schedule.remove(job);
        if (schedule.exists(next)) enqueue(next);
        if (!plant.units[unit].is_linked) return runs.find_setups(unit, [&](int other) { enqueue(other); });
        turns.update();
        for (int own : schedule.resequenced_units()) runs.find_setups(own, [&](int other) { enqueue(other); });
    }
};
