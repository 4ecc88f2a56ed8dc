// Makes room for the jobs that a move has placed, by shifting others as little as the sequences and links allow.
//
// Earlier jobs are pulled forward, later ones are pushed back, and what is pushed past its deadline pulls again.
#pragma once
#include "links.hpp"

class Ripple {
public:
    bool follows_links = false;  // if not, a job that is pushed out of the period is dropped
    bool keeps_on_time = false;

    Ripple(const Plant& given, Schedule& jobs, const Links& feeds) : plant(given), schedule(jobs), links(feeds) {}

    // False if the jobs cannot be made to fit. Without `may_pull`, earlier jobs give way only at a deadline.
    bool make_room(bool may_pull) {
        budget = SHIFTS_PER_JOB * schedule.size();
        for (Ints* list : {&pending, &blocked, &late}) list->clear();
        for (int job : schedule.edited_jobs()) {
            if (!schedule.exists(job)) continue;
            const Operation& operation = schedule.operation(job);
            int start = operation.next_start[std::clamp(schedule[job].start, 0, plant.steps)];
            if (operation.next_start[0] == plant.steps) return false;
            schedule.set_start(job, std::min(start, deadline(job)));
            blocked.push_back(job);
        }
        schedule.forget_edits();
        if (may_pull) pending = blocked;
        pull(false);
        // What could not give way now pushes the jobs that pulled it.
        pending = blocked;
        for (int job : blocked) each_before(job, [&](int other, int) { pending.push_back(other); });
        push();
        pending = late;
        return pull(true) && budget > 0;
    }

private:
    static constexpr int SHIFTS_PER_JOB = 2;  // more than that means a circle of jobs that wait for each other
    const Plant& plant;
    Schedule& schedule;
    const Links& links;
    Ints pending, blocked, late;
    int budget = 0;

    int deadline(int job) const {
        const Operation& operation = schedule.operation(job);
        const Job& before = schedule.before(job);
        bool on_time =
            before.operation != NONE && before.start + plant.operations[before.operation].last_release <= plant.steps;
        bool held = follows_links && keeps_on_time && (on_time || before.operation == NONE);
        int latest = std::clamp(plant.steps - (held ? operation.last_release : 1), 0, plant.steps - 1);
        return std::max(operation.last_start[latest], operation.next_start[0]);
    }

    int wait(int first, int second) const { return schedule.operation(first).waits[schedule.operation(second).rank]; }

    // Visits each job that must start at least so many steps before this one.
    template <class Visit>
    void each_before(int job, Visit visit) const {
        if (int other = schedule[job].previous; schedule.exists(other)) visit(other, wait(other, job));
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
        if (int other = schedule[job].next; schedule.exists(other)) visit(other, wait(job, other));
        if (!follows_links) return;
        links.each_as_maker(job, [&](const Link& link) {
            if (link.feeds) visit(link.user, links.release(link));
        });
        links.each_as_user(job, [&](const Link& link) {
            if (link.makes_room) visit(link.maker, -links.release(link));
        });
    }

    // False if a job would have to start before it can, and `must_fit`.
    bool pull(bool must_fit) {
        bool fits = true;
        for (size_t k = 0; k < pending.size() && budget > 0 && (fits || !must_fit); k++) {
            int job = pending[k];
            if (!schedule.exists(job)) continue;
            each_before(job, [&](int other, int steps) {
                int latest = schedule[job].start - steps;
                if (schedule[other].start <= latest) return;
                const Operation& operation = schedule.operation(other);
                int start = latest < 0 ? NONE : operation.last_start[latest];
                if (start == NONE) {
                    fits = false;
                    start = operation.next_start[0];
                    blocked.push_back(other);
                }
                shift(other, start);
            });
        }
        return fits;
    }

    void push() {
        for (size_t k = 0; k < pending.size() && budget > 0; k++) {
            int job = pending[k];
            if (!schedule.exists(job)) continue;
            each_after(job, [&](int other, int steps) {
                int earliest = schedule[job].start + steps;
                if (schedule[other].start >= earliest) return;
                int start = schedule.operation(other).next_start[std::min(earliest, plant.steps)];
                if (start == plant.steps && !follows_links) {
                    schedule.remove(other);
                    pending.push_back(job);
                    return;
                }
                if (start > deadline(other)) {
                    start = deadline(other);
                    late.push_back(other);
                }
                shift(other, std::max(start, schedule[other].start));
            });
        }
    }

    void shift(int job, int start) {
        if (start == schedule[job].start) return;
        schedule.set_start(job, start);
        pending.push_back(job);
        budget--;
    }
};
