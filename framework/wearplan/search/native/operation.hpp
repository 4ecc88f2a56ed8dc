// A kind of job, and when one does what. The fields below a struct's blank line are worked out in plant_setup.hpp.
#pragma once
#include "calendar.hpp"

constexpr int NEVER = INT32_MAX / 2;

// The steps at which a job may start.
struct Window {
    int first, last;
};

// A job holds `amount + per_size * size` of a resource, for its first so many steps of work.
struct Hold {
    int resource;
    double amount, per_size;
    int steps;

    double least = 0;  // at the smallest size
    double needs = 0;  // `least`, with that of the job's holds on this resource that last as long or longer
};

// For its first so many steps of work, or of its setup, a job pays for `amount + per_size * size` at a tariff.
struct Charge {
    int tariff;
    double amount, per_size;
    int steps;
    bool in_setup;
};

// An output leaves its batch after so many steps of `work`, or at its end, and arrives after its `quarantine`.
struct Release {
    int work, quarantine;
    bool is_held;  // it has room in the unit for as long as the batch waits there
};

// A job adds `amount + per_size * size` to a balance, and `room * size` to the room for it.
struct Transfer {
    enum When { AT_START, ON_ARRIVAL, WHEN_EMPTIED, AS_WORK_BEGINS, AS_WORK_ENDS, AS_SETUP_BEGINS, AS_SETUP_ENDS };

    int balance;
    When when;
    int delay;  // for an output, its place among the task's. For a resource, the steps for which it is held
    double per_size, amount = 0, room = 0;
    int span = 0;  // of the work or the setup, which may pause between its spans

    bool adds() const { return per_size > 0 || amount > 0 || room != 0; }
};

// How long a batch works. At a rate, it needs `base + per_size * size`, and a planned one but the first `rounding`
// more.
struct Work {
    int full, least;
    int most;  // that a fresh unit can bear
    double base, per_size, rounding;
    bool pauses;
    Ints planned;  // by planned period, the decision on the steps of all batches at a rate
};

// The work before a run. Both lists are by the `rank` of the unit's last batch; at that of maintenance, as the first.
struct Setups {
    Ints steps;
    Reals costs;
    double min_run;
    int least_planned;  // batches in a period
    std::vector<Hold> holds;
};

// What a job has to do with a unit. A batch works with it, or only watches its wear, which picks the batch's band. A
// maintenance renews it, or takes and wears it, or only stops its batches.
struct Claim {
    enum Role { WORKS, WATCHES, RENEWS, WEARS, STOPS };
    int unit;
    Role role;
    Reals wear;  // of a full job, in each of the unit's measures, or empty
    double cap;  // the most wear with which the job can start

    bool takes() const { return role != WATCHES && role != STOPS; }
};

// Each band of wear is an operation of its own. `all` are those of the same operation in the spec, from the freshest.
struct Band {
    Ints all;
    double yield;
};

// When a job's units are open, and when a new job may have them.
struct JobTime {
    int calendar;
    int free_from, free_by;
    bool is_set_up;  // at time 0
};

// A way to run a task on a unit. With no task, it is the unit's maintenance.
struct Operation {
    int unit, task;
    int mode;  // NONE where the task has no choice of modes on this unit
    Work work;
    int cleaning, longest_wait;
    bool is_timed;  // unless it is, all that it does comes at a fixed time after its start
    double batch_min, batch_max;
    std::vector<Release> releases;  // by the task's outputs
    std::vector<Hold> holds;
    std::vector<Charge> charges;
    Setups setups;
    std::vector<Window> windows;
    Ints changeover_steps;      // from when it is emptied to the start of each job of its unit, by `rank`
    Reals changeover_costs;     // after each batch of its unit, by `rank`; at the rank of maintenance, as the first
    Reals wear;                 // of a full batch, at each of the unit's vertices
    std::vector<Claim> claims;  // its own unit first. Empty unless that is linked
    Band band;
    JobTime time;
    int first_own_step;    // each start from here on has its own entry in the next two; all before share the first
    Ints starts, sizes;    // decisions, and lines of `Program::sizes`
    Ints counts, amounts;  // by planned period: decisions, and variables of the LP

    int steps = 0;  // for which a full batch keeps the unit busy
    int rank = 0;   // among the unit's operations and its maintenance
    int route = NONE, last_release = 0;
    Ints waits;                       // steps from a full batch's start to that of the next job, by `rank`
    double strain = 0;                // the largest wear
    std::vector<Transfer> transfers;  // its inputs, its outputs, and then what it takes and gives back of resources
    const Calendar* calendar = nullptr;
    int last_emptied = NEVER;
    int emptied_from = NONE;  // for what is left of a batch that was under way at time 0

    bool is_maintenance() const { return task == NONE; }
    bool is_leftover() const { return emptied_from != NONE; }
    bool is_linked() const { return !claims.empty(); }
    bool has_rate() const { return work.least < work.full; }
    bool has_setup() const { return !setups.steps.empty(); }
    int place_of(int start) const { return start < first_own_step ? 0 : 1 + start - first_own_step; }

    // What so large a batch needs, and as much of that as a fresh unit can bear.
    int needed_for(double size) const {
        if (!has_rate() || size >= batch_max) return work.full;
        return std::clamp(int(std::ceil(work.base + work.per_size * std::max(size, 0.0) - 1e-6)), work.least,
                          work.full);
    }
    int work_for(double size) const { return std::min(needed_for(size), work.most); }
    double most_size(int steps_of_work) const {
        return steps_of_work >= work.full ? batch_max
                                          : std::max(batch_min, (steps_of_work - work.base) / work.per_size);
    }

    // When so much of its work, setup or cleaning is done, and the last step at which that can begin to be done by
    // then.
    int after(int begin, int length) const { return work.pauses ? calendar->after(begin, length) : begin + length; }
    int last_begin(int end, int length) const { return work.pauses ? calendar->last_begin(end, length) : end - length; }
    bool may_begin(int begin, int length) const {
        return calendar->is_open_for(begin, work.pauses ? std::min(length, 1) : length);
    }
    template <class Visit>
    void each_span(int begin, int length, Visit visit) const {
        if (work.pauses)
            calendar->each_span(begin, length, visit);
        else if (length > 0)
            visit(begin, begin + length);
    }

    int arrival(int output, int start, int steps_of_work) const {
        return after(start, std::min(releases[output].work, steps_of_work)) + releases[output].quarantine;
    }
    // The last start at which that output arrives by this step.
    int last_start_for(int output, int step, int steps_of_work) const {
        return last_begin(step - releases[output].quarantine, std::min(releases[output].work, steps_of_work));
    }

    bool may_clean(int emptied) const { return work.pauses || calendar->is_open_for(emptied, cleaning); }
    // For a batch that ends then, the first step from `wanted` on at which it can be emptied, or NEVER.
    int emptied(int end, int wanted) const {
        if (wanted <= emptied_from) return emptied_from;
        for (int step = std::max(end, wanted); step <= end + longest_wait; step++)
            if (may_clean(step)) return step;
        return NEVER;
    }
    // Whether a timed batch that starts within the windows is then done and cleaned in time.
    bool fits(int start, int steps_of_work) const {
        if (is_leftover()) return true;
        int step = emptied(after(start, steps_of_work), 0);
        return may_begin(start, steps_of_work) && step <= last_emptied && after(step, cleaning) <= time.free_by;
    }

    // The nearest allowed start from `step` on, or NEVER.
    int next_start(int step) const {
        auto window = std::partition_point(windows.begin(), windows.end(), [&](Window own) { return own.last < step; });
        return window == windows.end() ? NEVER : std::max(step, window->first);
    }
    int next_start(int step, int steps_of_work) const {
        int start = next_start(step);
        for (; is_timed && start != NEVER && !fits(start, steps_of_work); start = next_start(start + 1))
            if (after(start, steps_of_work) > std::min(last_emptied, time.free_by)) return NEVER;
        return start;
    }

    // The nearest up to `step`, or NONE.
    int last_start(int step) const {
        auto later =
            std::partition_point(windows.begin(), windows.end(), [&](Window own) { return own.first <= step; });
        return later == windows.begin() ? NONE : std::min(step, std::prev(later)->last);
    }
    int last_start(int step, int steps_of_work) const {
        if (!is_timed) return last_start(step);
        int start = last_start(std::min(step, last_begin(std::min(last_emptied, time.free_by), steps_of_work)));
        while (start != NONE && !fits(start, steps_of_work)) start = last_start(start - 1);
        return start;
    }
};
