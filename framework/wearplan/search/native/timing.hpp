// Works out the jobs' starts from their order, after a move has changed it. Only the jobs that it reaches are visited.
//
// A job waits for the jobs before it on its unit, for the batches that feed it or make room for it, for its resources
// and for open time. Either each job then starts as early as it can, or each stays as near as it can to where it was.
// What is pushed past its deadline pulls the jobs before it forward.
#pragma once
#include <functional>

#include "holders.hpp"
#include "links.hpp"

class Timing {
public:
    bool follows_links = false;    // if not, a job that is pushed out of the schedule is dropped
    bool keeps_on_time = false;    // a job that ends within the schedule does not come to run over
    bool closes_gaps = false;      // each job starts as early as it can
    bool crosses_periods = false;  // even if its output then waits over a period's end

    Timing(const Plant& given, Schedule& jobs, const Links& feeds)
        : plant(given), schedule(jobs), links(feeds), holders(given) {}

    // False if the jobs cannot be made to fit. Without `may_pull`, earlier jobs give way only at a deadline.
    bool settle(bool may_pull) {
        if (!begin()) return false;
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

    int next_start(int job, int step) const {
        const Pin* pin = schedule.pin(job);
        return pin ? (step <= pin->start ? pin->start : NEVER) : schedule.operation(job).next_start(step);
    }

    int last_start(int job, int step) const {
        const Pin* pin = schedule.pin(job);
        return pin ? (step >= pin->start ? pin->start : NONE) : schedule.operation(job).last_start(step);
    }

    int deadline(int job) const {
        const Job& before = schedule.before(job);
        bool was_late =
            before.operation != NONE && before.start + plant.operations[before.operation].last_release > plant.steps;
        bool is_held = follows_links && keeps_on_time && !was_late;
        int latest = last_start(job, plant.steps - (is_held ? schedule.operation(job).last_release : 0));
        return latest == NONE ? next_start(job, 0) : latest;
    }

    // Visits each job that must start at least so many steps before this one. A changeover may outlast short jobs.
    template <class Visit>
    void each_before(int job, Visit visit) const {
        int reach = plant.units[schedule.operation(job).unit].longest_changeover;
        for (int other = schedule[job].previous; schedule.exists(other); other = schedule[other].previous) {
            visit(other, schedule.wait(other, job));
            if ((reach -= schedule.operation(other).steps) <= 0) break;
        }
        if (!follows_links) return;
        links.each_as_user(job, [&](const Link& link) {
            if (link.feeds) visit(link.maker, links.release(link));
        });
        links.each_as_maker(job, [&](const Link& link) {
            if (link.makes_room) visit(link.user, -links.release(link));
        });
    }

    template <class Visit>
    void each_after(int job, Visit visit) const {
        int reach = plant.units[schedule.operation(job).unit].longest_changeover;
        for (int other = schedule[job].next; schedule.exists(other); other = schedule[other].next) {
            visit(other, schedule.wait(job, other));
            if ((reach -= schedule.operation(other).steps) <= 0) break;
        }
        if (!follows_links) return;
        links.each_as_maker(job, [&](const Link& link) {
            if (link.feeds) visit(link.user, links.release(link));
        });
        links.each_as_user(job, [&](const Link& link) {
            if (link.makes_room) visit(link.maker, -links.release(link));
        });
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
            if (schedule.exists(job) && schedule[job].start >= since && !schedule.operation(job).holds.empty())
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
            each_before(job, [&](int other, int steps) {
                if (schedule[other].start <= schedule[job].start - steps) return;
                int start = last_start(other, schedule[job].start - steps);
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
            holders.place(job, schedule[job].operation, start);
            if (!std::exchange(marks[job].has_news, false) && start == schedule[job].start) continue;
            schedule.set_start(job, start);
            each_after(job, [&](int other, int steps) {
                if (as_early_as_possible || schedule[other].start < start + steps) enqueue(other);
            });
        }
        return true;
    }

    int earliest_wanted(int job) {
        if (crosses_periods) return 0;
        int release = schedule.operation(job).last_release;
        int periods_over = std::max(0, mark(job).wished + release - 1) / plant.period_steps;
        return std::max(0, periods_over * plant.period_steps + 1 - std::max(1, release));
    }

    int first_start(int job, int from) const {
        if (follows_links) from = std::max(from, links.supplied_at(job));
        each_before(job, [&](int other, int steps) { from = std::max(from, schedule[other].start + steps); });
        const Operation& operation = schedule.operation(job);
        int start = next_start(job, from);
        while (!operation.holds.empty() && start != NEVER) {
            int fits = holders.first_fit(operation, start);
            if (fits == start) break;
            start = next_start(job, fits);
        }
        return start;
    }

    void drop(int job) {
        int next = schedule[job].next;
        schedule.remove(job);
        if (schedule.exists(next)) enqueue(next);
    }
};
