// What each job must wait for: the jobs before it on its unit, and the batches that feed it or make room for it.
#pragma once
#include "links.hpp"
#include "turns.hpp"

// The `later` job cannot start until some time after the `earlier` one does.
struct Lag {
    // EMPTIES frees the unit of the job before `later`, and SHARES one that both take.
    enum Kind { CONSTANT, ON_UNIT, FEEDS, MAKES_ROOM, EMPTIES, SHARES };

    int earlier, later;
    Kind kind;
    int detail;  // the steps of a constant one, or else the output of the link
};

class Lags {
public:
    bool follows_links = false;

    Lags(const Plant& given, const Schedule& jobs, const Links& feeds, const Turns& order)
        : plant(given), schedule(jobs), links(feeds), turns(order) {}

    // A changeover may outlast short jobs.
    template <class Visit>
    void each_before(int job, Visit visit) const {
        int reach = plant.units[schedule.operation(job).unit].longest_changeover;
        for (int other = schedule[job].previous; schedule.exists(other); other = schedule[other].previous) {
            visit(on_unit(other, job));
            if ((reach -= schedule.busy_steps(other)) <= 0) break;
        }
        turns.each_before(job, [&](int other, const Claim& first, const Claim& second) {
            visit(sharing(other, job, first, second));
        });
        if (!follows_links) return;
        links.each_as_user(job, [&](const Link& link) {
            if (link.feeds) visit(feeding(link));
        });
        links.each_as_maker(job, [&](const Link& link) {
            if (link.makes_room) visit(making_room(link));
        });
        each_emptier(schedule[job].previous, [&](int user) {
            if (user != job) visit(Lag{user, job, Lag::EMPTIES, 0});
        });
    }

    template <class Visit>
    void each_after(int job, Visit visit) const {
        int reach = plant.units[schedule.operation(job).unit].longest_changeover;
        for (int other = schedule[job].next; schedule.exists(other); other = schedule[other].next) {
            visit(on_unit(job, other));
            if ((reach -= schedule.busy_steps(other)) <= 0) break;
        }
        turns.each_after(job, [&](int other, const Claim& first, const Claim& second) {
            visit(sharing(job, other, first, second));
        });
        if (!follows_links) return;
        links.each_as_maker(job, [&](const Link& link) {
            if (link.feeds) visit(feeding(link));
        });
        links.each_as_user(job, [&](const Link& link) {
            if (!link.makes_room) return;
            visit(making_room(link));
            int next = schedule[link.maker].next;
            if (is_held(link) && schedule.exists(next) && next != job) visit(Lag{job, next, Lag::EMPTIES, 0});
        });
    }

    // The first start of the later job, if the earlier one starts then.
    int ready(const Lag& lag, int start) const {
        return lag.kind == Lag::CONSTANT ? start + lag.detail : worked_out(lag, start);
    }
    int ready(const Lag& lag) const { return ready(lag, schedule[lag.earlier].start); }

    // For a lag that is broken, the last start of the earlier job that keeps it. It may be below 0.
    int latest(const Lag& lag) const {
        if (lag.kind == Lag::CONSTANT) return schedule[lag.later].start - lag.detail;
        int keeps = NONE;
        for (int breaks = schedule[lag.earlier].start; breaks - keeps > 1;) {
            int middle = (keeps + breaks) / 2;
            (worked_out(lag, middle) <= schedule[lag.later].start ? keeps : breaks) = middle;
        }
        return keeps;
    }

    // When the job's units are free for its setup.
    int units_free_for(int job) const {
        int free = std::max(schedule.operation(job).time.free_from, own_unit_free_for(job));
        turns.each_before(job, [&](int other, const Claim& first, const Claim& second) {
            if (first.role != Claim::WATCHES && second.role != Claim::WATCHES)
                free = std::max(free, schedule.end(other));
        });
        return free;
    }

private:
    const Plant& plant;
    const Schedule& schedule;
    const Links& links;
    const Turns& turns;

    int own_unit_free_for(int job) const {
        int previous = schedule[job].previous;
        if (!schedule.exists(previous)) return 0;
        int wanted = 0;
        if (follows_links)
            each_emptier(previous,
                         [&](int user) { wanted = std::max(wanted, user == job ? 0 : schedule[user].start); });
        const Operation& operation = schedule.operation(previous);
        return operation.after(schedule.emptied_if(previous, schedule[previous].start, wanted), operation.cleaning);
    }

    bool is_held(const Link& link) const { return schedule.operation(link.maker).releases[link.output].is_held; }

    // Visits the batches that draw from this one while it waits in its unit.
    template <class Visit>
    void each_emptier(int job, Visit visit) const {
        if (!plant.has_waits || !schedule.exists(job)) return;
        links.each_as_maker(job, [&](const Link& link) {
            if (link.makes_room && is_held(link)) visit(link.user);
        });
    }

    Lag on_unit(int earlier, int later) const {
        if (plant.is_timed) return {earlier, later, Lag::ON_UNIT, 0};
        return {earlier, later, Lag::CONSTANT, plant.wait(schedule[earlier].operation, schedule[later].operation)};
    }

    // A batch that watches a unit sees the batches that start on it up to the same step, and earlier maintenance.
    Lag sharing(int earlier, int later, const Claim& first, const Claim& second) const {
        if (first.role == Claim::WATCHES) return {earlier, later, Lag::CONSTANT, second.role == Claim::WORKS};
        if (second.role == Claim::WATCHES) return {earlier, later, Lag::CONSTANT, first.role != Claim::WORKS};
        if (plant.is_timed) return {earlier, later, Lag::SHARES, 0};
        return {earlier, later, Lag::CONSTANT, schedule.operation(earlier).steps};
    }

    Lag feeding(const Link& link) const {
        const Operation& maker = schedule.operation(link.maker);
        if (maker.is_timed) return {link.maker, link.user, Lag::FEEDS, link.output};
        return {link.maker, link.user, Lag::CONSTANT, maker.releases[link.output].work};
    }

    Lag making_room(const Link& link) const {
        const Operation& maker = schedule.operation(link.maker);
        if (maker.is_timed) return {link.user, link.maker, Lag::MAKES_ROOM, link.output};
        return {link.user, link.maker, Lag::CONSTANT, -maker.releases[link.output].work};
    }

    int worked_out(const Lag& lag, int start) const {
        if (lag.kind == Lag::FEEDS)
            return schedule.operation(lag.earlier).arrival(lag.detail, start, schedule[lag.earlier].work);
        if (lag.kind == Lag::MAKES_ROOM) {
            const Operation& maker = schedule.operation(lag.later);
            const Release& release = maker.releases[lag.detail];
            int waiting = release.is_held ? maker.longest_wait - release.quarantine : 0;
            return maker.last_start_for(lag.detail, start - waiting - 1, schedule[lag.later].work) + 1;
        }
        if (lag.kind == Lag::SHARES) {
            const Operation& earlier = schedule.operation(lag.earlier);
            int free = earlier.after(schedule.emptied_if(lag.earlier, start, 0), earlier.cleaning);
            return schedule.operation(lag.later).after(free, schedule.setup_steps(lag.later));
        }
        int before = lag.kind == Lag::EMPTIES ? schedule[lag.later].previous : lag.earlier;
        int emptied = lag.kind == Lag::EMPTIES ? schedule.emptied_if(before, schedule[before].start, start)
                                               : schedule.emptied_if(before, start, 0);
        int setup_steps = before == schedule[lag.later].previous ? schedule.setup_steps(lag.later) : 0;
        return schedule.ready_after(before, emptied, schedule.operation(lag.later), setup_steps);
    }
};
