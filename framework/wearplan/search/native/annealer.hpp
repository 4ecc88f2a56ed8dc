// Simulated annealing over the order of the jobs and the counts, with the amounts of every trial set by an exact LP.
//
// It knows no clock but the limit that `run` is given, so the same seed and counts of trials give the same plan.
#pragma once
#include <chrono>

#include "move_choice.hpp"
#include "tidying.hpp"

// A plan as it was at one moment: its decisions, and the values of the LP's own variables.
struct Snapshot {
    double cost = INFINITY;
    std::vector<Start> jobs;
    Ints emptied;  // by leftover
    Ints values;
    Reals amounts;
    Reals overflow_surcharges;  // by state
};

class Annealer {
public:
    // Call `set_prices` and then `begin`.
    Annealer(const Plant& given, const Parameters& settings, uint64_t seed)
        : draft(given, settings, seed),
          trial(draft),
          plant(given),
          parameters(draft.parameters),
          schedule_moves(plant, parameters, Scope::SCHEDULE),
          period_moves(plant, parameters, Scope::PERIODS) {
        require(parameters.weights.size() == std::size(MOVES), "a weight is for no move");
        require(parameters.tournament > 0, "a tournament needs an entrant");
        require(parameters.adaptation >= 1, "the adaptation is a factor of 1 or more");
    }

    // Starts from the pinned jobs, these others, and the counts among `values`. Stock may be lacking.
    // If they break any other rule, it returns false and the annealer is of no more use.
    bool begin(const std::vector<Start>& jobs, const Ints& values) {
        check(jobs, values);
        require(!has_tried_to_begin, "an annealer begins only once");
        has_tried_to_begin = true;
        has_begun = draft.begin(jobs, values);
        if (has_begun) note_best(true);
        return has_begun;
    }

    // Some variables may cost less than they truly do, so that the search can pass through shortage, overflow and
    // backlog. A plan counts as the best only while those that are `discounted` are all 0.
    void set_prices(const Ints& variables, const Reals& prices, const Ints& discounted) {
        require(variables.size() == prices.size() && prices.size() == discounted.size(), "the prices differ in number");
        require_indexes(variables, 0, lp().size(), "a price is for an unknown variable");
        for (size_t k = 0; k < variables.size(); k++)
            draft.decisions.lp.set_cost(variables[k], plant.program.lp_cost[variables[k]] + prices[k], discounted[k]);
        if (has_begun) settle();
    }

    // Takes over as much of another plan as the rules allow, whatever it costs.
    void adopt(const std::vector<Start>& jobs, const Ints& values) {
        check(jobs, values);
        require(has_begun, "the annealer has not begun");
        use_plain_timing();
        for (int unit = 0; unit < count_of(plant.units); unit++) adopt_jobs(unit, jobs);
        for (int period = 0; period < plant.periods; period++)
            for (int unit = 0; unit < count_of(plant.units); unit++) adopt_counts(unit, period, values);
        settle();
    }

    // Makes so many trials, or fewer if the seconds run out. Returns how many it made.
    int64_t run(int64_t trials, double seconds, double temperature, double schedule_share, double time_price) {
        require(has_begun, "the annealer has not begun");
        draft.time_price = time_price;
        auto began = std::chrono::steady_clock::now();
        int64_t made = 0;
        for (; made < trials; made++) {
            if (made % TRIALS_PER_LOOK == 0) {
                if (std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count() > seconds) break;
                if (made % (TRIALS_PER_LOOK * (1 + lp().fixed_size() / VARIABLES_PER_LOOK)) == 0) find_shortages();
            }
            attempt(temperature, schedule_share);
            if (!lp().is_sound()) settle();
            note_best(false);
        }
        note_best(true);
        return made;
    }

    // Takes out the batches that the plan does not need, and evens out the cycles, where that costs nothing.
    void tidy(double seconds) {
        require(has_begun, "the annealer has not begun");
        use_plain_timing();
        Tidying::Moment until = std::chrono::steady_clock::now() + std::chrono::duration<double>(seconds);
        Tidying(draft, until).drop_needless_batches();
        Tidying(draft, until).drop_needless_work();
        draft.timing.follows_links = true;
        Tidying(draft, until).even_out_cycles();
        settle();
    }

    const Simplex& lp() const { return draft.decisions.lp; }
    double cost() const { return draft.total(); }
    const Snapshot& best() const { return lowest; }
    const Ints& crowded() const { return draft.transfers.crowded(); }

    Snapshot current() const {
        Snapshot snapshot;
        take(snapshot);
        return snapshot;
    }

    std::map<std::string, Counters> counters() const {
        std::map<std::string, Counters> named;
        for (const MoveChoice* choice : {&schedule_moves, &period_moves})
            for (const MoveChoice::Entry& entry : choice->all()) named[entry.move->name] = entry.counters;
        return named;
    }

private:
    static constexpr int TRIALS_PER_LOOK = 32;
    static constexpr int VARIABLES_PER_LOOK = 500, VARIABLES_PER_TRIAL = 200;
    static constexpr double TRACE = 1e-5;

    struct Shortage {
        int state, period;  // from the scheduled one
        double amount;
        int due;  // a step
    };

    Draft draft;
    Trial trial;
    const Plant& plant;
    const Parameters& parameters;
    MoveChoice schedule_moves, period_moves;
    std::vector<Shortage> shortages;
    Snapshot lowest;
    int64_t trials_since_snapshot = 0;
    bool has_tried_to_begin = false, has_begun = false;

    void check(const std::vector<Start>& jobs, const Ints& values) const {
        require(values.size() == plant.program.cost.size(), "the plan needs a value for each decision");
        for (const Start& job : jobs)
            require_indexes({job.operation}, 0, plant.given_operations, "a job's operation is unknown");
    }

    void use_plain_timing() {
        draft.timing.follows_links = draft.timing.closes_gaps = draft.upkeep.defers = false;
        draft.linked_wear.is_hasty = false;
        draft.time_price = 0;
    }

    void take(Snapshot& snapshot) const {
        const Schedule& schedule = draft.schedule;
        snapshot.cost = draft.total();
        snapshot.values = draft.decisions.values();
        snapshot.overflow_surcharges = draft.surcharges.of_overflow();
        snapshot.amounts.resize(lp().fixed_size());
        for (int j = 0; j < lp().fixed_size(); j++) snapshot.amounts[j] = lp().value(j);
        snapshot.jobs.clear();
        snapshot.emptied.resize(plant.leftovers.size());
        for (int job = 0; job < schedule.size(); job++) {
            const Job& own = schedule[job];
            if (int leftover = own.operation - plant.given_operations; leftover >= 0)
                snapshot.emptied[leftover] = plant.leftovers[leftover].end + own.wait;
            else if (schedule.exists(job))
                snapshot.jobs.push_back(
                    {own.operation, own.start, own.work, own.lead, own.wait, draft.sizes.size_of(job)});
        }
    }

    void settle() {
        if (!draft.settle()) throw std::runtime_error("the plan's amounts could not be solved");
        note_best(true);
    }

    // A snapshot of a large plan takes as long as many trials, so it waits for those unless it is wanted `at_once`.
    void note_best(bool at_once) {
        if (!at_once && ++trials_since_snapshot * VARIABLES_PER_TRIAL < lp().size()) return;
        if (draft.total() >= lowest.cost - TRACE || lp().watched_total() > TRACE || !lp().is_sound()) return;
        draft.surcharges.refresh();
        if (draft.total() >= lowest.cost - TRACE || draft.surcharges.is_discounted()) return;
        take(lowest);
        trials_since_snapshot = 0;
    }

    void find_shortages() {
        shortages.clear();
        for (int s = 0; s < count_of(plant.states); s++) {
            const State& state = plant.states[s];
            for (int period = 0; period <= plant.periods && !state.makers.empty(); period++) {
                double amount = trial.value(state.shortage[period]) + trial.value(state.end_backlog[period]);
                if (amount > TRACE) shortages.push_back({s, period, amount, plant.steps + plant.period_steps * period});
            }
            for (const Order& order : state.orders)
                if (double amount = trial.value(order.unshipped); amount > TRACE && !state.makers.empty()) {
                    int period = std::max(0, order.due - 1 - plant.steps + plant.period_steps) / plant.period_steps;
                    shortages.push_back({s, period, amount, order.due});
                }
        }
    }

    void attempt(double temperature, double schedule_share) {
        Random& random = draft.random;
        double before = draft.total(), cutoff = before - temperature * std::log(random.uniform());
        bool in_schedule = period_moves.empty() || (!schedule_moves.empty() && random.chance(schedule_share));
        bool aimed = !shortages.empty() && random.chance(parameters.aim_at_shortage);
        draft.timing.follows_links = random.chance(parameters.follow_links);
        draft.timing.keeps_on_time = random.chance(parameters.keep_on_time);
        draft.timing.closes_gaps = random.chance(parameters.close_gaps);
        draft.timing.crosses_periods = random.chance(parameters.cross_periods);
        draft.upkeep.defers = draft.linked_wear.is_hasty = random.chance(parameters.defer_maintenance);
        int64_t work = draft.work();
        choose_focus();
        if (aimed) in_schedule = make_up(random.pick(shortages));
        double again = in_schedule ? parameters.again_in_schedule : parameters.again_in_periods;
        if (in_schedule && !aimed) draft.links.refresh();
        MoveChoice& moves = in_schedule ? schedule_moves : period_moves;
        for (int made = aimed; !moves.empty() && made < parameters.most_moves && (!made || random.chance(again));
             made++) {
            if (made) shift_focus();
            moves.apply_one(trial);
        }
        rehome();
        bool accepted = judge(cutoff, parameters.most_pivots);
        moves.note(accepted, (before - draft.total()) / temperature, draft.work() - work);
    }

    bool judge(double cutoff, int most_pivots) {
        bool accepted = draft.within(cutoff, most_pivots);
        if (accepted)
            draft.keep();
        else
            draft.undo();
        return accepted;
    }

    void choose_focus() {
        Random& random = draft.random;
        trial.route = random.below(plant.routes.size());
        trial.step = random.below(plant.steps);
        if (!plant.periods) return;
        bool early = random.chance(parameters.early_period);
        int period = early ? random.distance(parameters.later_than_first) - 1 : random.below(plant.periods);
        trial.period = std::min(period, plant.periods - 1);
    }

    void shift_focus() {
        Random& random = draft.random;
        if (random.chance(parameters.change_route))
            trial.route = random.chance(parameters.stay_on_unit) ? trial.route_on_same_unit()
                                                                 : trial.route_of(trial.neighbouring_task());
        if (!random.chance(parameters.change_time)) return;
        trial.step = random.below(plant.steps);
        if (plant.periods) trial.period = trial.nearby_period();
    }

    // Makes some of what is missing, in its own period or an earlier one. Returns whether that is the scheduled one.
    bool make_up(const Shortage& shortage) {
        int task = draft.random.pick(plant.states[shortage.state].makers);
        int period = std::max(0, shortage.period + 1 - draft.random.distance(parameters.further_period));
        trial.route = trial.route_of(task);
        double amount = shortage.amount / Plant::share_of(plant.tasks[task].outputs, shortage.state);
        amount = std::min(amount, Chain::batch_max(trial, trial.route));
        if (period == 0) {
            if (shortage.due < plant.steps) {
                const Operation& operation = plant.operations[trial.any_mode(trial.route)];
                int lasts = operation.last_release - (operation.work.full - operation.work_for(amount));
                trial.step = draft.random.below(std::max(1, shortage.due - lasts + 1));
            }
            draft.links.refresh();
            Lot(trial, false).insert(task, amount, true);
        } else {
            trial.period = period - 1;
            Chain(trial, task, true).resize(trial.period, amount);
        }
        return period == 0;
    }

    // Batches that were crowded out of a planned period go to other units, or else to an earlier period. As many
    // are added as it takes to make up their size.
    void rehome() {
        std::vector<Periods::Batch>& homeless = draft.periods.crowded_out;
        if (homeless.empty() || !draft.random.chance(parameters.rehome)) return;
        int added = 0;
        for (size_t k = 0; k < homeless.size() && added < parameters.most_rehomed; k++) {
            if (homeless[k].route == NONE) continue;
            int from = homeless[k].route, task = plant.routes[from].task, period = homeless[k].period;
            double owed = 0;
            for (Periods::Batch& other : homeless)
                if (other.route != NONE && other.period == period && plant.routes[other.route].task == task)
                    owed += Chain::batch_max(trial, std::exchange(other.route, NONE));
            if (draft.random.chance(parameters.use_spare_size)) owed -= Chain::spare_amount(trial, task, period);
            for (; owed > TRACE && added < parameters.most_rehomed; added++) {
                int to = period, route = trial.route_with_time(task, to, from);
                if (route == NONE) {
                    to = std::max(0, period - draft.random.distance(parameters.further_period));
                    route = trial.free_route(task, to);
                }
                draft.periods.change(route, to, 1);
                owed -= Chain::batch_max(trial, route);
            }
        }
    }

    bool force() {
        bool accepted = judge(INFINITY, lp().size());
        if (!lp().is_sound()) settle();
        return accepted;
    }

    void adopt_jobs(int unit, const std::vector<Start>& jobs) {
        Schedule& schedule = draft.schedule;
        std::vector<Start> own;
        for (const Start& job : jobs)
            if (plant.operations[job.operation].unit == unit) own.push_back(job);
        auto is_there = [&](const Start& job) {
            int found = schedule.job_at(unit, job.step);
            return found != NONE && schedule[found].start == job.step && schedule.is_of(found, job.operation);
        };
        for (int job = schedule.first(unit); schedule.exists(job); job = schedule[job].next)
            if (!schedule.pin(job)) schedule.remove(job);
        for (const Start& job : own) draft.add(job);
        if (force()) return;
        for (const Start& job : own) {
            if (is_there(job)) continue;
            draft.add(job);
            force();
        }
    }

    void adopt_counts(int unit, int period, const Ints& values) {
        if (plant.units[unit].has_rates || plant.units[unit].has_bands) {
            for (int o : plant.units[unit].operations) draft.plan(o, period, values);
            draft.periods.trim(unit, period);
            force();
            return;
        }
        Ints wanted;
        int mode = NONE;
        bool mixed = false;
        for (int route : plant.units[unit].routes) {
            wanted.push_back(0);
            for (int o : plant.routes[route].operations) {
                int batches = std::max(0, values[plant.operations[o].counts[period]]), own = plant.operations[o].mode;
                wanted.back() += batches;
                if (!batches || own == NONE) continue;
                mixed |= mode != NONE && mode != own;
                mode = own;
            }
        }
        draft.periods.plan(unit, period, wanted, mixed ? NONE : mode);
        if (!draft.periods.crowded_out.empty()) draft.periods.plan(unit, period, wanted, NONE);
        force();
    }
};
