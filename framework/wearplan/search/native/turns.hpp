// For each linked unit, the order of all jobs that have a claim on it, whichever unit they belong to.
//
// The moves know nothing of it. A job that one has put somewhere takes its turns by its start, and never against the
// order of its own unit.
#pragma once
#include "schedule.hpp"

// One job's place in one unit's ring, whose head has the unit's own number.
struct Turn {
    int previous = NONE, next = NONE;
    int unit = NONE;  // NONE while it is in no ring
    int band = NONE;  // the freshest that the unit's wear lets the job have, once that is known
};

class Turns {
public:
    Turns(const Plant& given, Schedule& jobs)
        : plant(given), schedule(jobs), heads(count_of(given.units)), turns(heads), changed(heads) {
        for (int unit = 0; unit < heads; unit++) turns[unit] = {unit, unit, unit};
    }

    const Turn& operator[](int turn) const { return turns[turn]; }
    bool is_head(int turn) const { return turn < heads; }
    int of(int job, int claim) const { return heads + (job - heads) * plant.most_claims + claim; }
    int job_of(int turn) const { return heads + (turn - heads) / plant.most_claims; }
    int place_of(int turn) const { return (turn - heads) % plant.most_claims; }
    const Claim& claim_of(int turn) const { return schedule.operation(job_of(turn)).claims[place_of(turn)]; }

    // The units whose wear has to be followed anew.
    IndexSet& changed_units() { return changed; }

    // Follows the jobs that have been displaced.
    void update() {
        turns.resize(of(schedule.size(), 0));
        for (int job : schedule.displaced_jobs()) lift(job);
        for (int job : schedule.displaced_jobs())
            for (int k = 0; schedule.exists(job) && k < count_of(schedule.operation(job).claims); k++)
                insert(job, k, NONE);
        schedule.forget_displaced();
    }

    // For one new job, which comes right before this turn, and before that one's job at their other units too.
    void update(int job, int before_turn) {
        turns.resize(of(schedule.size(), 0));
        for (int k = 0; k < count_of(schedule.operation(job).claims); k++) {
            int unit = schedule.operation(job).claims[k].unit;
            int ahead_of = is_head(before_turn) ? NONE : turn_at(job_of(before_turn), unit);
            insert(job, k, unit == turns[before_turn].unit ? before_turn : ahead_of);
        }
        schedule.forget_displaced();
    }

    void set_band(int turn, int band) { edit(turn).band = band; }

    // The nearest turn before this one whose job takes the unit, or the head.
    int taken_before(int turn) const {
        do turn = turns[turn].previous;
        while (!is_head(turn) && !claim_of(turn).takes());
        return turn;
    }

    // Visits each job of another unit that must come before this one, or after it, with the two claims in that order.
    template <class Visit>
    void each_before(int job, Visit visit) const {
        each_rival(job, &Turn::previous,
                   [&](int other, const Claim& own, const Claim& theirs) { visit(other, theirs, own); });
    }

    template <class Visit>
    void each_after(int job, Visit visit) const {
        each_rival(job, &Turn::next, visit);
    }

    void keep() {
        history.clear();
        changed.clear();
    }

    void undo() {
        for (; !history.empty(); history.pop_back()) turns[history.back().first] = history.back().second;
        changed.clear();
    }

private:
    const Plant& plant;
    Schedule& schedule;
    int heads;
    std::vector<Turn> turns;
    std::vector<std::pair<int, Turn>> history;
    IndexSet changed;

    Turn& edit(int turn) {
        history.emplace_back(turn, turns[turn]);
        return turns[turn];
    }

    static bool are_rivals(const Claim& one, const Claim& other) {
        if (one.role == Claim::STOPS || other.role == Claim::STOPS)
            return one.role == Claim::WORKS || other.role == Claim::WORKS;
        return one.takes() || other.takes();
    }

    // A rival that has all of this job's rivals for its own stands for those beyond it.
    template <class Visit>
    void each_rival(int job, int Turn::* way, Visit visit) const {
        const Operation& operation = schedule.operation(job);
        for (int k = 0; k < count_of(operation.claims); k++) {
            const Claim& own = operation.claims[k];
            for (int turn = turns[of(job, k)].*way; !is_head(turn); turn = turns[turn].*way) {
                int other = job_of(turn);
                const Claim& theirs = claim_of(turn);
                if (!are_rivals(own, theirs)) continue;
                if (schedule.operation(other).unit != operation.unit) visit(other, own, theirs);
                if (theirs.role == Claim::WORKS || (theirs.takes() && own.role != Claim::WORKS)) break;
            }
        }
    }

    // The job's turn at the unit, or NONE.
    int turn_at(int job, int unit) const {
        for (int turn = of(job, 0); turn < of(job + 1, 0); turn++)
            if (turns[turn].unit == unit) return turn;
        return NONE;
    }

    // The next batch there may now need a setup, or no longer.
    void note_after(int turn) {
        changed.insert(turns[turn].unit);
        do turn = turns[turn].next;
        while (!is_head(turn) && !(schedule.exists(job_of(turn)) && is_current(turn) && claim_of(turn).takes()));
        if (!is_head(turn)) schedule.note_resequenced(schedule.operation(job_of(turn)).unit);
    }

    // False for a turn that its job has from another operation, and that is about to be lifted.
    bool is_current(int turn) const { return place_of(turn) < count_of(schedule.operation(job_of(turn)).claims); }

    void lift(int job) {
        for (int turn = of(job, 0); turn < of(job + 1, 0) && turns[turn].unit != NONE; turn++) {
            note_after(turn);
            edit(turns[turn].previous).next = turns[turn].next;
            edit(turns[turn].next).previous = turns[turn].previous;
            edit(turn) = {};
        }
    }

    // The turn at this unit of the nearest job on the job's own, or the head.
    int nearest(int job, int unit, int Job::* way) const {
        for (int other = schedule[job].*way; schedule.exists(other); other = schedule[other].*way)
            if (int turn = turn_at(other, unit); turn != NONE) return turn;
        return unit;
    }

    // A batch and a job that it cannot overlap go by their middles, so that the one which overlaps less gives way.
    bool belongs_before(int job, const Claim& own, int other, const Claim& theirs) const {
        if (schedule.is_leftover(job) || schedule.is_leftover(other)) return schedule.is_leftover(job);
        int start = schedule[job].start, their_start = schedule[other].start;
        bool is_watched = own.role == Claim::WATCHES || theirs.role == Claim::WATCHES;
        if (is_watched || (own.role != Claim::WORKS && theirs.role != Claim::WORKS))
            return std::pair(start, own.role) < std::pair(their_start, theirs.role);
        return start + schedule.end(job) < their_start + schedule.end(other);
    }

    // Before the `wanted` turn, or else by its start.
    void insert(int job, int claim, int wanted) {
        const Claim& own = schedule.operation(job).claims[claim];
        int unit = own.unit;
        int after = nearest(job, unit, &Job::previous);
        int stop = nearest(job, unit, &Job::next);
        for (int next; (next = turns[after].next) != stop && next != wanted && !is_head(next); after = next)
            if (wanted == NONE && belongs_before(job, own, job_of(next), claim_of(next))) break;
        int turn = of(job, claim);
        edit(turn) = {after, turns[after].next, unit};
        edit(turns[after].next).previous = turn;
        edit(after).next = turn;
        note_after(turn);
    }
};
