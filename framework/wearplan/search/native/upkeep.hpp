// Follows each unit's wear and keeps it within the limit.
//
// Planned maintenance is never searched for: after each change it is put as late as the wear allows, where it wastes
// least. In the schedule, maintenance is a job like any other, but it is put in or brought forward where it must be.
#pragma once
#include "linked_wear.hpp"
#include "periods.hpp"

class Upkeep {
public:
    bool defers = false;          // scheduled maintenance then goes as late in the order as the wear allows
    bool has_taken_time = false;  // from planned batches, for a maintenance

    Upkeep(const Plant& given, const Parameters& settings, Decisions& columns, Schedule& jobs, Periods& counts,
           const LinkedWear& of_linked, Random& draws)
        : plant(given),
          parameters(settings),
          decisions(columns),
          schedule(jobs),
          periods(counts),
          linked(of_linked),
          random(draws),
          final_costs(given.units.size()) {}

    // What the wear at the end of the last period and the changeovers cost, over all units.
    double cost() const { return total; }

    // Maintains before each job that would pass the limit. False if that does not help.
    bool maintain_in_schedule(int u) {
        if (plant.units[u].is_linked) return true;
        int maintenance = plant.units[u].maintenance;
        if (defers) defer_maintenance(u);
        if (lacks_first_maintenance(u)) schedule.add_after(u, maintenance, 0);
        for (int job; (job = follow_schedule(u)) != NONE;) {
            int previous = schedule[job].previous;
            if (schedule[previous].operation == maintenance) return false;
            int later = job;
            while (schedule.exists(later) && schedule[later].operation != maintenance) later = schedule[later].next;
            if (schedule.exists(later) && !schedule.pin(later)) schedule.remove(later);
            int early = defers && !schedule.pin(job) ? 0 : plant.operations[maintenance].steps;
            schedule.add_after(previous, maintenance, schedule[job].start - early);
        }
        return true;
    }

    // Places the unit's planned maintenance and prices its final wear. False if wear or time cannot be kept in bounds.
    bool plan_maintenance(int u) {
        const Ints& kin = plant.units[u].kin;
        if (kin.size() > 1 && plant.periods) return u != kin[0] || plan_together(kin);
        if (!start_from_schedule(u) || !maintain_where_due(u) || !periods.head_starts.fit_throughout(u)) return false;
        price(u);
        return true;
    }

    // After its planned batches have changed again. False if the maintenance that it has is too little.
    bool price_anew(int u) {
        if (!is_within_limit(u)) return false;
        price(u);
        return true;
    }

    void keep() { trail.keep(); }
    void undo() { trail.undo(); }

private:
    static constexpr double TOLERANCE = 1e-7;
    const Plant& plant;
    const Parameters& parameters;
    Decisions& decisions;
    Schedule& schedule;
    Periods& periods;
    const LinkedWear& linked;
    Random& random;
    Reals final_costs;
    double total = 0;
    Trail trail;
    Reals wear;  // of the unit in hand: by period, from the scheduled one, and then by vertex

    bool start_from_schedule(int u) {
        if (!plant.units[u].is_linked) return !lacks_first_maintenance(u) && follow_schedule(u) == NONE;
        wear = linked.at_end(u);
        wear.resize(wear.size() * (plant.periods + 1));
        return true;
    }

    bool maintain_where_due(int u) {
        for (int period = 0, due; (due = follow_periods(u, period)) != NONE;)
            if ((period = maintain_by(u, due)) == NONE) return false;
        return true;
    }

    bool is_within_limit(int u) { return start_from_schedule(u) && follow_periods(u, 0) == NONE; }

    // One unit's maintenance may call for another's, and that may then make it needless.
    bool plan_together(const Ints& kin) {
        auto is_within = [&](int u) { return is_within_limit(u); };
        for (auto due = kin.begin(); (due = std::find_if_not(kin.begin(), kin.end(), is_within)) != kin.end();)
            if (!maintain_where_due(*due)) return false;
        for (int u : kin)
            for (int period = 0; period < plant.periods && !plant.units[u].renewers.empty(); period++) {
                int column = periods.maintenance(u, period);
                if (decisions[column] == decisions.least(column)) continue;
                decisions.add(column, -1);
                if (!std::all_of(kin.begin(), kin.end(), is_within)) decisions.add(column, 1);
            }
        auto is_priced = [&](int u) { return periods.head_starts.fit_throughout(u) && price_anew(u); };
        return std::all_of(kin.begin(), kin.end(), is_priced);
    }

    bool lacks_first_maintenance(int u) const {
        int job = schedule.first(u);
        if (schedule.is_leftover(job)) job = schedule[job].next;
        return plant.units[u].worn_out && schedule[job].operation != plant.units[u].maintenance;
    }

    // Each maintenance trades places with the batches that can still run before it. One that comes to be last goes.
    void defer_maintenance(int u) {
        const Unit& unit = plant.units[u];
        double level = *std::max_element(unit.initial_wear.begin(), unit.initial_wear.end());
        for (int job = schedule.first(u); schedule.exists(job); job = schedule[job].next) {
            if (!schedule.operation(job).is_maintenance()) {
                level += strain_of(job);
                continue;
            }
            bool has_moved = false;
            for (int next; schedule.exists(next = schedule[job].next) && may_pass(job, next, level); has_moved = true) {
                int end = schedule.end(next);
                int steps = schedule.operation(job).steps;
                level += strain_of(next);
                schedule.move_after(job, next, unit.maintenance, end - steps);
                schedule.shift(next, schedule[next].start - steps);
            }
            if (has_moved && job == schedule.last(u)) return schedule.remove(job);
            level = unit.wear_reset;
        }
    }

    double strain_of(int job) const { return schedule.operation(job).strain * schedule.share(job); }

    bool may_pass(int maintenance, int job, double level) const {
        const Operation& operation = schedule.operation(job);
        if (schedule.pin(maintenance) || schedule.pin(job) || operation.is_maintenance()) return false;
        return level + strain_of(job) <= plant.units[operation.unit].wear_limit + TOLERANCE;
    }

    void price(int u) {
        const Unit& unit = plant.units[u];
        int vertices = count_of(unit.initial_wear) - unit.roundings;
        double cost = unit.wear_price * *std::max_element(wear.end() - vertices, wear.end());
        cost += schedule.changeover_cost(u);
        trail.set(total, total + cost - final_costs[u]);
        trail.set(final_costs[u], cost);
    }

    // Returns the first job that passes the limit, or NONE.
    int follow_schedule(int u) {
        const Unit& unit = plant.units[u];
        size_t vertices = unit.initial_wear.size();
        wear.resize(vertices * (plant.periods + 1));
        std::copy(unit.initial_wear.begin(), unit.initial_wear.end(), wear.begin());
        for (int job = schedule.first(u); schedule.exists(job); job = schedule[job].next) {
            const Operation& operation = schedule.operation(job);
            double share = schedule.share(job);
            for (size_t c = 0; c < vertices; c++) {
                wear[c] = operation.is_maintenance() ? unit.wear_reset : wear[c] + share * operation.wear[c];
                if (wear[c] > unit.wear_limit + TOLERANCE) return job;
            }
        }
        return NONE;
    }

    // Follows the wear from period `from` on. Returns the first period that ends above the limit, or NONE.
    int follow_periods(int u, int from) {
        const Unit& unit = plant.units[u];
        size_t vertices = unit.initial_wear.size();
        for (int period = from; period < plant.periods; period++) {
            const double *added = periods.load(u, period), *before = &wear[period * vertices];
            double* level = &wear[(period + 1) * vertices];
            int column = periods.maintenance(u, period), maintenances = decisions[column];
            int ageing_steps = plant.period_steps - maintenances * plant.operations[unit.maintenance].steps;
            for (int other : unit.renewers) {
                int renewals = decisions[periods.maintenance(other, period)];
                maintenances += renewals;
                ageing_steps -= renewals * plant.operations[plant.units[other].maintenance].steps;
            }
            double headroom = unit.wear_limit - unit.wear_reset;
            for (size_t c = 0; c < vertices; c++) {
                double more = added[c] + (int(c) < unit.roundings ? 0 : unit.ageing.per_step * ageing_steps);
                for (auto [other, claim] : unit.worn_by)
                    more += decisions[periods.maintenance(other, period)] * claim->wear[c];
                level[c] = before[c] + more;
                if (maintenances) level[c] = std::max(unit.wear_reset, level[c] - maintenances * headroom);
                if (c == 0 && !unit.wear_before_booking.empty()) {
                    double after_booking = more - unit.wear_before_booking[period];
                    int others = maintenances - decisions.least(column);
                    level[c] = std::max(level[c], unit.wear_reset + after_booking - others * headroom);
                }
                if (level[c] > unit.wear_limit + TOLERANCE) return period;
            }
        }
        return NONE;
    }

    // Plans one more maintenance, in `due` or before. Returns its period, or NONE.
    int maintain_by(int u, int due) {
        int period = latest_with_time(u, due);
        if (period == due) return period;
        // An early maintenance wastes life. Unless that is an old choice, it may be better to clear time later.
        if (period != NONE) {
            int column = periods.maintenance(u, period);
            if (decisions.was(column) >= decisions[column] || random.chance(parameters.maintain_early)) return period;
            decisions.add(column, -1);
        }
        period = std::max(0, due + 1 - random.distance(parameters.further_period));
        int column = periods.maintenance(u, period);
        if (decisions[column] >= decisions.most(column)) return NONE;
        decisions.add(column, 1);
        has_taken_time = true;
        if (random.chance(parameters.hurry_for_maintenance))
            periods.choose_mode(u, period, NONE);
        else
            periods.trim(u, period);
        for (int host : plant.units[u].hosts)
            if (!periods.has_time_to_maintain(u, period)) periods.trim(host, period);
        return periods.has_time_to_maintain(u, period) ? period : NONE;
    }

    int latest_with_time(int u, int due) {
        for (int period = due; period >= 0; period--) {
            int column = periods.maintenance(u, period);
            if (decisions[column] >= decisions.most(column)) continue;
            decisions.add(column, 1);
            if (periods.has_time_to_maintain(u, period)) return period;
            decisions.add(column, -1);
        }
        return NONE;
    }
};
