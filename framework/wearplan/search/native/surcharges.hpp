// The costs that depend on exact times, which the LP does not know: how late a shipment is, and how long a tank
// overflows. The LP charges for one step, and this adds the rest.
#pragma once
#include "sizes.hpp"

class Surcharges {
public:
    Surcharges(const Plant& given, const Schedule& jobs, const Transfers& events, const Sizes& batches,
               Simplex& program)
        : plant(given),
          schedule(jobs),
          transfers(events),
          sizes(batches),
          lp(program),
          lateness(given.states.size()),
          overflow(given.states.size()),
          overflows(given.states.size()),
          discounted(given.states.size()) {
        lp.count_owners(count_of(plant.states));
        for (int state = 0; state < count_of(plant.states); state++)
            for (const Checkpoint& checkpoint : plant.balances[state].checkpoints) watch(state, checkpoint);
    }

    double total() const { return sum; }
    // What the plan has paid in this way for the balances that this trial has changed, and so might save.
    double at_stake() const {
        double paid = 0;
        for (int balance : transfers.changed_balances())
            if (balance < count_of(plant.states)) paid += lateness[balance] + overflow[balance];
        return paid;
    }
    const Reals& of_overflow() const { return overflow; }

    // Whether some overflow is charged less than it truly costs. The LP may know nothing of it, as of an opening stock.
    bool is_discounted() const { return std::count(discounted.begin(), discounted.end(), 1.0) > 0; }

    // Call once the LP is solved.
    void update() {
        for (int state : lp.changed_owners().items()) price(state);
        for (int balance : transfers.changed_balances()) {
            if (balance >= count_of(plant.states) || lp.changed_owners().contains(balance)) continue;
            if (plant.balances[balance].has_late || overflows[balance]) price(balance);
        }
    }

    void update_all() {
        for (int state = 0; state < count_of(plant.states); state++) price(state);
        sum = 0;
        for (int state = 0; state < count_of(plant.states); state++) sum += lateness[state] + overflow[state];
    }

    // Between trials. Amounts can pass from one batch to another with no change in any stock that the LP counts.
    void refresh() {
        for (int state = 0; state < count_of(plant.states); state++)
            if (plant.balances[state].has_late || overflows[state]) price(state);
        keep();
    }

    void keep() { trail.keep(); }
    void undo() { trail.undo(); }

private:
    static constexpr double TRACE = 1e-6;

    // The level from a step on, and the count that the LP would see it in.
    struct Level {
        int step, count;
        double amount, room = 0;
    };

    const Plant& plant;
    const Schedule& schedule;
    const Transfers& transfers;
    const Sizes& sizes;
    Simplex& lp;
    Reals lateness, overflow;     // by state
    Reals overflows, discounted;  // by state, 1 or 0: whether there is any overflow, and any at a discount
    double sum = 0;
    Trail trail;
    std::vector<Level> levels;

    double value(int variable) const { return variable == NONE ? 0 : lp.value(variable); }

    void watch(int state, const Checkpoint& checkpoint) {
        for (const Count& count : checkpoint.counts) {
            if (count.overflow != NONE) lp.set_owner(count.overflow, state);
            if (plant.balances[state].has_late && count.stock != NONE) lp.set_owner(count.stock, state);
        }
        for (const LateShipment& late : checkpoint.late) lp.set_owner(late.variable, state);
    }

    bool is_late(const Checkpoint& checkpoint) const {
        auto ships = [&](const LateShipment& late) { return lp.value(late.variable) > TRACE; };
        return std::any_of(checkpoint.late.begin(), checkpoint.late.end(), ships);
    }

    bool is_overfull(int state) const {
        const Balance& balance = plant.balances[state];
        if (!balance.has_tank) return false;
        for (const Checkpoint& checkpoint : balance.checkpoints)
            for (const Count& count : checkpoint.counts)
                if (value(count.overflow) > TRACE) return true;
        return plant.states[state].supplies[0].amount > plant.states[state].capacity + TRACE;
    }

    void price(int state) {
        const std::vector<Checkpoint>& checkpoints = plant.balances[state].checkpoints;
        if (plant.balances[state].is_exact) return;
        bool overfull = is_overfull(state);
        double late_cost = 0, overflow_cost = 0;
        bool is_cheap = false;
        for (int place = 0; place < count_of(checkpoints); place++) {
            bool late = is_late(checkpoints[place]);
            if (late || overfull) follow(state, place);
            if (overfull) overflow_cost += price_overflow(state, checkpoints[place]);
            if (overfull) is_cheap |= has_cheap_overflow(state, checkpoints[place]);
            if (late) late_cost += price_lateness(checkpoints[place]);
        }
        trail.set(overflows[state], overfull);
        trail.set(discounted[state], is_cheap);
        if (late_cost == lateness[state] && overflow_cost == overflow[state]) return;
        trail.set(sum, sum + late_cost - lateness[state] + overflow_cost - overflow[state]);
        trail.set(lateness[state], late_cost);
        trail.set(overflow[state], overflow_cost);
    }

    // Lists the levels from the checkpoint before, or the opening stock, until just before this one.
    void follow(int state, int place) {
        const std::vector<Checkpoint>& checkpoints = plant.balances[state].checkpoints;
        Level level{0, 0, plant.states[state].supplies[0].amount};
        if (place) {
            const Count& before = checkpoints[place - 1].counts.back();
            level.step = checkpoints[place - 1].step + 1;
            level.amount = value(before.stock) - value(before.backlog);
            if (before.room_row == NONE) level.amount += value(before.overflow);
            level.room = value(before.room);
        }
        levels.assign(1, level);
        for (const Event& event : transfers.of(state)) {
            if (event.step >= checkpoints[place].step) break;
            if (event.step < level.step) continue;
            if (event.step > levels.back().step)
                levels.push_back({event.step, 0, levels.back().amount, levels.back().room});
            levels.back().count = event.count;
            const Transfer& transfer = schedule.operation(event.job).transfers[event.transfer];
            levels.back().amount += transfer.per_size * sizes.size_of(event.job);
            levels.back().room += transfer.room * sizes.size_of(event.job);
        }
    }

    int end_of(int k, const Checkpoint& checkpoint) const {
        return k + 1 < count_of(levels) ? levels[k + 1].step : checkpoint.step;
    }

    bool has_cheap_overflow(int state, const Checkpoint& checkpoint) const {
        for (int k = 0; k < count_of(levels); k++) {
            bool lasts = end_of(k, checkpoint) > levels[k].step;
            bool is_over = levels[k].amount - levels[k].room > plant.states[state].capacity + 10 * TRACE;
            if (lasts && is_over && lp.is_watched(checkpoint.counts[levels[k].count].overflow)) return true;
        }
        return false;
    }

    // Less what the LP has charged for the spare counts. It has the checkpoint's own step right.
    double price_overflow(int state, const Checkpoint& checkpoint) const {
        double cost = 0;
        for (int k = 0; k < count_of(levels); k++) {
            double excess = levels[k].amount - levels[k].room - plant.states[state].capacity;
            double price = lp.price(checkpoint.counts[levels[k].count].overflow);
            if (excess > 10 * TRACE) cost += price * excess * (end_of(k, checkpoint) - levels[k].step);
        }
        for (int k = 0; k + 1 < count_of(checkpoint.counts); k++)
            cost -= lp.price(checkpoint.counts[k].overflow) * lp.value(checkpoint.counts[k].overflow);
        return cost;
    }

    // Goods leave as soon as no later batch needs them, for the dearest order first.
    double price_lateness(const Checkpoint& checkpoint) {
        for (int k = count_of(levels) - 2; k >= 0; k--)
            levels[k].amount = std::min(levels[k].amount, levels[k + 1].amount);
        levels.push_back({checkpoint.step, 0, INFINITY});
        double cost = 0, shipped = 0;
        auto level = levels.begin();
        for (const LateShipment& late : checkpoint.late)
            for (double left = lp.value(late.variable); left > TRACE;) {
                while (level->amount <= shipped + TRACE) ++level;
                double amount = std::min(left, level->amount - shipped);
                cost += late.cost_per_step * amount * (level->step - late.earliest);
                shipped += amount;
                left -= amount;
            }
        return cost;
    }
};
