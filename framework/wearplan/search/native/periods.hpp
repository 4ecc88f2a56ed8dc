// The planned periods: counts of batches, by unit and period. They are planned in one mode, and may then mix.
#pragma once
#include "head_starts.hpp"
#include "parameters.hpp"
#include "random.hpp"
#include "schedule.hpp"

class Periods {
public:
    struct Batch {
        int route, period;
    };
    std::vector<Batch> crowded_out;  // in this trial
    const HeadStarts head_starts;

    Periods(const Plant& given, const Parameters& settings, Decisions& columns, const Schedule& jobs, Random& draws)
        : head_starts(given, columns),
          plant(given),
          parameters(settings),
          decisions(columns),
          schedule(jobs),
          random(draws),
          touched(count_of(given.units)) {
        for (const Unit& unit : plant.units) loads.emplace_back(unit.initial_wear.size() * plant.periods);
    }

    const Ints& touched_units() const { return touched.items(); }

    // The wear that a period's batches add, at each vertex.
    const double* load(int unit, int period) const {
        return &loads[unit][period * plant.units[unit].initial_wear.size()];
    }

    int maintenance(int unit, int period) const {
        return plant.operations[plant.units[unit].maintenance].counts[period];
    }

    int count(int route, int period) const {
        int sum = 0;
        for (int o : plant.routes[route].in_all_bands) sum += batches(o, period);
        return sum;
    }

    int mode_in(int unit, int period) const {
        for (int o : plant.units[unit].operations)
            if (plant.operations[o].mode != NONE && batches(o, period)) return plant.operations[o].mode;
        return NONE;
    }

    // By the unit's routes.
    void counts(int unit, int period, Ints& found) const {
        found.clear();
        for (int route : plant.units[unit].routes) found.push_back(count(route, period));
    }

    // Of the operation's batches together.
    int work(int o, int period) const {
        const Operation& operation = plant.operations[o];
        return operation.has_rate() ? decisions[operation.work.planned[period]]
                                    : batches(o, period) * operation.work.full;
    }

    // At a rate, a new batch is as long as it can be, and those that stay take over the work of one that goes.
    void set_batches(int o, int period, int wanted) {
        int more = wanted - batches(o, period);
        if (more) set_batches(o, period, wanted, work(o, period) + std::max(0, more) * plant.operations[o].work.most);
    }

    // With as near to so many steps of work as they can have.
    void set_batches(int o, int period, int wanted, int steps) {
        const Operation& operation = plant.operations[o];
        steps = std::clamp(steps, wanted * operation.work.least, wanted * operation.work.most);
        double change = double(steps - work(o, period)) / operation.work.full;
        decisions.set(operation.counts[period], wanted);
        if (operation.has_rate()) decisions.set(operation.work.planned[period], steps);
        if (change == 0 || operation.is_maintenance()) return;
        add_load(operation.unit, period, change, operation.wear);
        for (int k = 1; k < count_of(operation.claims); k++) {
            touch(operation.claims[k].unit);
            add_load(operation.claims[k].unit, period, change, operation.claims[k].wear);
        }
    }

    // Gives a route at a rate the fewest batches and steps in which it can make so much more, or less.
    void add_amount(int route, int period, double more) {
        int unit = plant.routes[route].unit;
        int o = random.pick(plant.routes[route].operations);
        for (int other : plant.routes[route].in_all_bands)
            if (batches(other, period)) o = other;
        const Operation& operation = plant.operations[o];
        const Work& rate = operation.work;
        if (!operation.has_rate()) return change(route, period, more > 0 ? 1 : -1);
        auto fixed_steps = [&](int number) { return number * rate.base + std::max(0, number - 1) * rate.rounding; };
        double most_size = operation.most_size(rate.most);
        double amount = (work(o, period) - fixed_steps(batches(o, period))) / rate.per_size;
        amount = std::max(0.0, std::min(amount, batches(o, period) * most_size) + more);
        if (amount > TRACE) amount = std::max(amount, operation.setups.min_run * (operation.setups.least_planned > 0));
        int wanted =
            int(std::min(std::ceil(amount / most_size - TRACE), double(decisions.most(operation.counts[period]))));
        touch(unit);
        set_batches(o, period, wanted, int(std::ceil(fixed_steps(wanted) + amount * rate.per_size - TRACE)));
        trim(unit, period, route);
    }

    // Takes the unit's planned maintenance out of the way. It is placed anew when the trial is judged.
    void touch(int unit) {
        if (!touched.insert(unit)) return;
        for (int column : plant.operations[plant.units[unit].maintenance].counts)
            decisions.set(column, decisions.least(column));
        for (int other : plant.units[unit].kin) touch(other);
    }

    // Plans these counts of the unit's routes in `mode`, or else in the gentlest mode that has time for them.
    // If they do not fit, batches are crowded out, those of the route to `spare` last.
    void plan(int unit, int period, const Ints& wanted, int mode, int spare = NONE) {
        touch(unit);
        Fit fit = mode == NONE ? gentlest(unit, period, wanted) : Fit{mode};
        set_counts(unit, period, wanted, fit.mode);
        // There is time for them, but a rule is against it, such as one on whole batches in a shift.
        if (fit.overtime == 0 && !holds(unit, period)) {
            for (int other : plant.units[unit].modes) {
                if (other == fit.mode || !set_counts(unit, period, wanted, other)) continue;
                if (holds(unit, period)) return;
            }
            set_counts(unit, period, wanted, fit.mode);
        }
        trim(unit, period, spare);
        if (plant.units[unit].mixes_modes && fit.mode != NONE && random.chance(parameters.ease_modes))
            ease(unit, period);
    }

    // Runs so many of an operation's batches as another of the same route, if that breaks no rule.
    bool try_as(int o, int other, int period, int number) {
        int unit = plant.operations[o].unit;
        touch(unit);
        for (int change : {number, -number}) {
            set_batches(o, period, batches(o, period) - change);
            set_batches(other, period, batches(other, period) + change);
            if (change > 0 && holds(unit, period)) return true;
        }
        return false;
    }

    int batches(int o, int period) const { return decisions[plant.operations[o].counts[period]]; }

    // Whether the period's maintenance, as it is now, breaks no rule.
    bool has_time_to_maintain(int unit, int period) const {
        const Ints& hosts = plant.units[unit].hosts;
        auto fits = [&](int own) { return head_starts.fit_around(own, period); };
        return decisions.holds(maintenance(unit, period)) && fits(unit) &&
               std::all_of(hosts.begin(), hosts.end(), fits);
    }

    void choose_mode(int unit, int period, int mode) {
        counts(unit, period, scratch);
        plan(unit, period, scratch, mode);
    }

    // So many more batches of one route, and so many fewer of another on the same unit.
    void change(int route, int period, int more, int instead_of = NONE, int fewer = 1) {
        int unit = plant.routes[route].unit;
        changed_counts(route, period, more, instead_of, fewer);
        plan(unit, period, scratch, random.chance(parameters.keep_mode) ? mode_in(unit, period) : NONE, route);
    }

    enum class Room { NONE_LEFT, IN_A_HARSHER_MODE, AS_IT_IS };

    // For one more batch.
    Room room_for(int route, int period) {
        int unit = plant.routes[route].unit;
        changed_counts(route, period, 1, NONE, 0);
        Fit fit = gentlest(unit, period, scratch);
        if (fit.overtime) return Room::NONE_LEFT;
        int mode = mode_in(unit, period);
        return mode == NONE || mode == fit.mode ? Room::AS_IT_IS : Room::IN_A_HARSHER_MODE;
    }

    // The route's operation in this mode, or NONE.
    int in_mode(int route, int mode) const {
        for (int o : plant.routes[route].operations)
            if (plant.operations[o].mode == mode || plant.operations[o].mode == NONE) return o;
        return NONE;
    }

    // Adds a batch in the period's own mode, if that breaks no rule.
    bool try_add(int route, int period) {
        int unit = plant.routes[route].unit, o = in_mode(route, mode_in(unit, period));
        if (o == NONE) return false;
        touch(unit);
        set_batches(o, period, batches(o, period) + 1);
        if (holds_for(plant.operations[o], period) && head_starts.fit_around(unit, period)) return true;
        set_batches(o, period, batches(o, period) - 1);
        return false;
    }

    // Crowds batches out until the period's rules hold.
    void trim(int unit, int period, int spare = NONE) {
        touch(unit);
        while (!holds(unit, period)) {
            int spared = NONE;
            present.clear();
            for (int o : plant.units[unit].operations) {
                if (!batches(o, period)) continue;
                if (plant.operations[o].route == spare)
                    spared = o;
                else
                    present.push_back(o);
            }
            int o = present.empty() ? spared : random.pick(present);
            if (o == NONE) return;  // it is another period that has too much
            if (plant.units[unit].has_rates && shorten(spared != NONE && random.sign() > 0 ? spared : o, period))
                continue;
            set_batches(o, period, batches(o, period) - 1);
            crowded_out.push_back({plant.operations[o].route, period});
        }
    }

    void keep() {
        trail.keep();
        end_trial();
    }

    void undo() {
        trail.undo();
        end_trial();
    }

private:
    static constexpr double TRACE = 1e-6;
    static constexpr int SHORTENINGS = 8;  // each takes so small a part of the work

    struct Fit {
        int mode = NONE, overtime = INT32_MAX;
        double strain = 0;
    };

    const Plant& plant;
    const Parameters& parameters;
    Decisions& decisions;
    const Schedule& schedule;
    Random& random;
    std::vector<Reals> loads;
    IndexSet touched;
    Trail trail;
    Ints scratch, present;

    void add_load(int unit, int period, double batches, const Reals& wear) {
        for (size_t c = 0; c < wear.size(); c++) {
            double& level = loads[unit][period * wear.size() + c];
            trail.set(level, level + batches * wear[c]);
        }
    }

    bool holds(int unit, int period) const {
        for (int o : plant.units[unit].operations)
            if (batches(o, period) && !holds_for(plant.operations[o], period)) return false;
        return head_starts.fit_around(unit, period);
    }

    bool holds_for(const Operation& operation, int period) const {
        if (operation.has_rate() && !decisions.holds(operation.work.planned[period])) return false;
        return decisions.holds(operation.counts[period]);
    }

    // False if the batches have no work to give up.
    bool shorten(int o, int period) {
        int spare = work(o, period) - batches(o, period) * plant.operations[o].work.least;
        if (spare) set_batches(o, period, batches(o, period), work(o, period) - 1 - spare / SHORTENINGS);
        return spare > 0;
    }

    // Fills the time that is left by running batches in gentler modes, from a route that is drawn.
    void ease(int u, int period) {
        const Unit& unit = plant.units[u];
        int spare = room(u, period);
        for (int o : unit.operations) spare -= work(o, period) + batches(o, period) * plant.operations[o].cleaning;
        int first = random.below(unit.operations.size());
        for (int k = 0; k < count_of(unit.operations) && spare > 0; k++) {
            int o = unit.operations[(first + k) % unit.operations.size()];
            int gentler = batches(o, period) ? next_gentler(o) : NONE;
            if (gentler == NONE) continue;
            int longer = std::max(1, plant.operations[gentler].steps - plant.operations[o].steps);
            int number = std::min(batches(o, period), spare / longer);
            if (number && try_as(o, gentler, period, number)) spare -= number * longer;
        }
    }

    // Of the same route, or NONE.
    int next_gentler(int o) const {
        int found = NONE;
        for (int other : plant.routes[plant.operations[o].route].operations) {
            double strain = plant.operations[other].strain;
            if (strain < plant.operations[o].strain && (found == NONE || strain > plant.operations[found].strain))
                found = other;
        }
        return found;
    }

    // Returns whether every route that is wanted has this mode.
    bool set_counts(int unit, int period, const Ints& wanted, int mode) {
        bool complete = true;
        for (size_t k = 0; k < wanted.size(); k++) {
            int route = plant.units[unit].routes[k], chosen = in_mode(route, mode);
            for (int o : plant.routes[route].operations) set_in_bands(o, period, o == chosen ? wanted[k] : 0);
            complete &= chosen != NONE || !wanted[k];
        }
        return complete;
    }

    // The later bands keep their batches, as far as there are so many.
    void set_in_bands(int o, int period, int wanted) {
        for (int band : plant.operations[o].band.all) {
            if (band == o) continue;
            set_batches(band, period, std::min(wanted, batches(band, period)));
            wanted -= batches(band, period);
        }
        set_batches(o, period, wanted);
    }

    void end_trial() {
        touched.clear();
        crowded_out.clear();
    }

    void changed_counts(int route, int period, int more, int instead_of, int fewer) {
        scratch.clear();
        for (int own : plant.units[plant.routes[route].unit].routes) {
            int now = count(own, period);
            int wanted = std::max(0, now + (own == route) * more - (own == instead_of) * fewer);
            int least = plant.operations[plant.routes[own].operations[0]].setups.least_planned;
            scratch.push_back(wanted >= least || wanted == now ? wanted : wanted > now ? least : 0);
        }
    }

    int room(int u, int period) {
        const Unit& unit = plant.units[u];
        int column = maintenance(u, period), steps = unit.open_steps[period];
        int maintenances = decisions[column];
        if (decisions.was(column) > maintenances && random.chance(parameters.keep_maintenance_time))
            maintenances = decisions.was(column);
        if (maintenances)
            steps = std::min(steps, plant.period_steps - maintenances * plant.operations[unit.maintenance].steps);
        if (int last = schedule.last(u);
            (period == 0 || plant.is_timed) && schedule.exists(last) && !schedule.is_leftover(last)) {
            int begin = plant.steps + period * plant.period_steps;
            int end = std::clamp(schedule.end(last), begin, begin + plant.period_steps);
            const Operation& operation = schedule.operation(last);
            steps -=
                operation.is_timed ? operation.calendar->before(end) - operation.calendar->before(begin) : end - begin;
        }
        return steps + head_starts.balance(u, period);
    }

    Fit gentlest(int u, int period, const Ints& wanted) {
        const Unit& unit = plant.units[u];
        int steps = room(u, period);
        Fit best;
        for (int k = 0; k < std::max(1, count_of(unit.modes)); k++) {
            Fit fit{unit.modes.empty() ? NONE : unit.modes[k], -steps, 0};
            for (size_t r = 0; r < wanted.size(); r++) {
                if (!wanted[r]) continue;
                int o = in_mode(unit.routes[r], fit.mode);
                bool possible = o != NONE && decisions.usable(plant.operations[o].counts[period]);
                fit.overtime += wanted[r] * (possible ? plant.operations[o].work.least + plant.operations[o].cleaning
                                                      : 2 * plant.steps);
                fit.strain += possible ? wanted[r] * plant.operations[o].strain : 0;
            }
            fit.overtime = std::max(fit.overtime, 0);
            if (std::pair(fit.overtime, fit.strain) < std::pair(best.overtime, best.strain)) best = fit;
        }
        return best;
    }
};
