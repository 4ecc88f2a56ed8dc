// The changes that annealing tries. Each is small; one trial makes one to three of them around the same focus.
#pragma once
#include "draft.hpp"

struct Focus {
    int route, period, step;  // period counts the planned ones from 0
};

class Moves {
public:
    Moves(Draft& draft, bool hurry) : draft(draft), plant(draft.plant), random(draft.random), hurry(hurry) {}

    // Changes period 1, and now and then period 2 to match.
    void in_schedule() {
        focus = {random.below(plant.routes.size()), 0, random.below(plant.steps)};
        static constexpr Move MOVES[] = {&Moves::insert,  &Moves::insert,   &Moves::remove,    &Moves::retask,
                                         &Moves::respeed, &Moves::respeed,  &Moves::slide,     &Moves::slide,
                                         &Moves::reorder, &Moves::relocate, &Moves::hand_over, &Moves::maintain};
        if (random.chance(0.03)) return slide_all();
        repeat(MOVES, 0.4);
        if (plant.periods && random.chance(0.15)) change(focus.route, 0, random.sign());
    }

    void in_periods() {
        // Early periods have the least stock to fall back on, and get more of the trials.
        int period = random.chance(0.2) ? random.distance(0.6) - 1 : random.below(plant.periods);
        focus = {random.below(plant.routes.size()), std::min(period, plant.periods - 1), 0};
        static constexpr Move MOVES[] = {&Moves::one_more_or_less, &Moves::advance_or_defer, &Moves::advance_or_defer,
                                         &Moves::trade_tasks,      &Moves::trade_units,      &Moves::trade_periods,
                                         &Moves::switch_mode,      &Moves::swap_periods,     &Moves::move_chain};
        repeat(MOVES, 0.25);
    }

private:
    using Move = void (Moves::*)();
    Draft& draft;
    const Plant& plant;
    Random& random;
    const bool hurry;  // new batches in period 1 take the fastest mode
    Focus focus{};

    template <size_t N>
    void repeat(const Move (&moves)[N], double again) {
        for (int made = 1;; made++) {
            (this->*moves[random.below(N)])();
            if (made == 3 || !random.chance(again)) return;
            if (random.chance(0.5))
                focus.route = random.chance(0.5) ? on_same_unit() : random.below(plant.routes.size());
            if (random.chance(0.3)) focus.step = random.below(plant.steps);
            if (plant.periods && random.chance(0.3)) focus.period = nearby();
        }
    }

    int unit() const { return plant.routes[focus.route].unit; }
    int on_same_unit() { return random.pick(plant.units[unit()].routes); }
    int of_same_task() { return random.pick(plant.routes_of_task[plant.routes[focus.route].task]); }
    int any_mode(int route) {
        const Ints& modes = plant.routes[route].operations;
        if (!hurry) return random.pick(modes);
        return *std::min_element(modes.begin(), modes.end(),
                                 [&](int a, int b) { return plant.operations[a].steps < plant.operations[b].steps; });
    }
    int nearby() { return std::clamp(focus.period + random.sign() * random.distance(0.3), 0, plant.periods - 1); }

    // ---- Period 1

    // The place of the first job that ends after the focus, which may be one past the last job.
    int place(int u) const {
        int at = 0;
        while (at < int(draft.jobs[u].size()) &&
               draft.jobs[u][at].start + draft.steps_of(u, draft.jobs[u][at]) <= focus.step)
            at++;
        return at;
    }

    int job_at_focus() const { return std::min(place(unit()), int(draft.jobs[unit()].size()) - 1); }

    void put(int u, int operation) {
        Jobs& jobs = draft.edit(u);
        int at = place(u), start = focus.step;
        if (random.chance(0.5)) start = at ? jobs[at - 1].start + draft.steps_of(u, jobs[at - 1]) : 0;
        jobs.insert(jobs.begin() + at, {operation, start});
        draft.make_room(u, at);
    }

    Job take(int u, int at) {
        Jobs& jobs = draft.edit(u);
        Job job = jobs[at];
        jobs.erase(jobs.begin() + at);
        return job;
    }

    // More output where there is time for it.
    void insert() { put(unit(), any_mode(focus.route)); }

    // A needless batch or maintenance only costs.
    void remove() {
        if (int at = job_at_focus(); at >= 0) take(unit(), at);
    }

    // A fresh unit can run on past its threshold, and saves a later period the time.
    void maintain() {
        if (plant.units[unit()].wears) put(unit(), MAINTENANCE);
    }

    // The unit's time may be worth more on another task.
    void retask() {
        if (int at = job_at_focus(); at >= 0) replace(at, any_mode(focus.route));
    }

    // A slower mode wears less, and a faster one frees time.
    void respeed() {
        int at = job_at_focus(), old = at < 0 ? MAINTENANCE : draft.jobs[unit()][at].operation;
        if (old != MAINTENANCE) replace(at, any_mode(plant.operations[old].route));
    }

    void replace(int at, int operation) {
        Job& job = draft.edit(unit())[at];
        if (random.chance(0.5)) job.start += draft.steps_of(unit(), job) - plant.operations[operation].steps;
        job.operation = operation;
        draft.make_room(unit(), at);
    }

    // A batch that starts with its inputs' arrival needs no tank, and gaps gather into room for another.
    void slide() {
        if (int at = job_at_focus(); at >= 0) {
            draft.edit(unit())[at].start += random.sign() * random.distance(0.55);
            draft.make_room(unit(), at);
        }
    }

    // All units' work on one side of the focus keeps its order, which single slides would have to break.
    void slide_all() {
        int by = random.sign() * random.distance(0.4);
        bool later_ones = random.chance(0.6);
        for (int u = 0; u < int(plant.units.size()); u++) {
            int split = 0;
            for (Job& job : draft.edit(u)) {
                split += job.start < focus.step;
                if ((job.start >= focus.step) == later_ones) job.start += by;
            }
            int last = int(draft.jobs[u].size()) - 1;
            for (int at : {0, std::min(split, last)})
                if (at >= 0 && at < int(draft.jobs[u].size())) draft.make_room(u, at);
        }
    }

    // The order of tasks decides which inputs are there in time.
    void reorder() {
        int at = job_at_focus(), other = at + random.distance(0.3);
        if (at < 0 || other >= int(draft.jobs[unit()].size())) return;
        Jobs& jobs = draft.edit(unit());
        int longer = draft.steps_of(unit(), jobs[other]) - draft.steps_of(unit(), jobs[at]);
        std::swap(jobs[at].operation, jobs[other].operation);
        for (int k = at + 1; k <= other; k++) jobs[k].start += longer;
        draft.make_room(unit(), at);
    }

    // The same, over a longer way.
    void relocate() {
        if (int at = job_at_focus(); at >= 0) {
            Job job = take(unit(), at);
            focus.step = random.below(plant.steps);
            put(unit(), job.operation);
        }
    }

    // Another unit may have the time, or wear more cheaply. It gives a batch in return if it can.
    void hand_over() {
        int u = unit(), at = job_at_focus();
        if (at < 0 || draft.jobs[u][at].operation == MAINTENANCE) return;
        Job job = take(u, at);
        focus.route = plant.operations[job.operation].route, focus.route = of_same_task(), focus.step = job.start;
        int other = job_at_focus(), old = other < 0 ? MAINTENANCE : draft.jobs[unit()][other].operation;
        if (unit() == u || old == MAINTENANCE || random.chance(0.4)) return put(unit(), any_mode(focus.route));
        replace(other, any_mode(focus.route));
        if (int back = route_on(u, plant.operations[old].route); back != NONE) put(u, any_mode(back));
    }

    // ---- Planned periods

    int route_on(int u, int like) const {
        for (int route : plant.units[u].routes)
            if (plant.routes[route].task == plant.routes[like].task) return route;
        return NONE;
    }

    // So many more batches of one route, and so many fewer of another on the same unit.
    void change(int route, int p, int more, int instead_of = NONE, int fewer = 1) {
        int u = plant.routes[route].unit;
        Ints wanted = draft.counts(u, p);
        for (size_t k = 0; k < wanted.size(); k++) {
            int own = plant.units[u].routes[k];
            wanted[k] = std::max(0, wanted[k] + (own == route) * more - (own == instead_of) * fewer);
        }
        draft.plan(u, p, wanted, random.chance(0.1) ? draft.mode_in(u, p) : NONE, route);
    }

    // The plain step.
    void one_more_or_less() { change(focus.route, focus.period, random.sign()); }

    // Trades storage against a fuller or gentler period.
    void advance_or_defer() {
        if (!draft.count(focus.route, focus.period)) return;
        int batches = random.distance(0.15);
        change(focus.route, focus.period, -batches);
        change(random.chance(0.3) ? of_same_task() : focus.route, nearby(), batches);
    }

    // A full period can take a batch only by giving one up.
    void trade_tasks() {
        change(focus.route, focus.period, random.distance(0.3), on_same_unit(), random.distance(0.3));
    }

    // Units differ in batch size and in the cost of wear, task by task.
    void trade_units() {
        int there = of_same_task(), mine = on_same_unit(), theirs = route_on(plant.routes[there].unit, mine);
        bool both_ways = theirs != NONE && mine != focus.route && random.chance(0.6);
        change(mine, focus.period, both_ways ? random.distance(0.3) : 0, focus.route, random.distance(0.3));
        change(there, focus.period, random.distance(0.3), both_ways ? theirs : NONE, random.distance(0.3));
    }

    // Keeps both tasks' totals while the periods are packed anew.
    void trade_periods() {
        int other = on_same_unit(), mine = random.distance(0.25), theirs = random.distance(0.25);
        change(focus.route, focus.period, mine, other, theirs);
        change(other, nearby(), theirs, focus.route, mine);
    }

    // A faster mode pays only with the batches that it makes room for.
    void switch_mode() {
        const Ints& modes = plant.units[unit()].modes;
        draft.plan(unit(), focus.period, draft.counts(unit(), focus.period), modes.empty() ? NONE : random.pick(modes));
        if (random.chance(0.5)) draft.fill(unit(), focus.period);
    }

    // Moves the light period that a maintenance needs, on one unit or on all.
    void swap_periods() {
        int p = focus.period, q = nearby();
        bool all = random.chance(0.2);
        for (int u = 0; u < int(plant.units.size()); u++) {
            if (!all && u != unit()) continue;
            Ints first = draft.counts(u, p);
            int mode = draft.mode_in(u, p);
            draft.plan(u, p, draft.counts(u, q), draft.mode_in(u, q));
            draft.plan(u, q, first, mode);
        }
    }

    // A batch can often move only together with those that feed it.
    void move_chain() {
        int to = nearby();
        for (int tasks = 1 + random.distance(0.5); tasks--; focus.route = random.below(plant.routes.size()))
            if (draft.count(focus.route, focus.period))
                change(focus.route, focus.period, -1), change(focus.route, to, 1);
    }
};
