// Gives each scheduled batch a variable of the LP for its size. Batches with the same effect share one.
//
// A batch that moves to other rows leaves its variable for another, which is written when it is first needed. So the
// LP grows with the jobs, and a trial changes only bounds.
#pragma once
#include <cstring>
#include <unordered_map>

#include "charges.hpp"
#include "transfers.hpp"

class Sizes {
public:
    Sizes(const Plant& given, const Schedule& jobs, const Transfers& events, Simplex& program)
        : plant(given), schedule(jobs), transfers(events), lp(program) {}

    // Call before a trial sets any bound, since the LP may have to grow.
    void make_room() {
        now.resize(schedule.size());
        kept.resize(schedule.size());
        counts.resize(schedule.size() * plant.most_transfers);
        kept_counts.resize(counts.size());
        booked.grow(schedule.size());
        if (written > 2 * schedule.size() + SPARE) erase_unused();
        int lacking = schedule.size() - count_of(unwritten);
        if (lacking <= 0 && !shared.empty()) return;
        int more = std::max(lacking, 0) + SPARE;
        for (int j = lp.add_empty_columns(more); j < lp.size(); j++) unwritten.push_back(j);
        shared.resize(lp.size());
        affected.grow(lp.size());
    }

    // Passes this trial's changes to the LP. Call after `Transfers::update`.
    void update() {
        for (int job : schedule.touched_jobs()) {
            if (!schedule.has_moved(job)) continue;
            booked.insert(job);
            std::fill_n(counts_of(job), plant.most_transfers, nullptr);
        }
        for (int balance : transfers.changed_balances()) note_counts(balance);
        for (int job : booked.items()) rebook(job);
        for (int j : affected.items()) {
            Shared& own = shared[j];
            bool is_empty = j >= lp.fixed_size() && own.batches + own.more_batches == 0;
            double lower = is_empty ? 0 : lp.lower(j) + own.more_lower;
            double upper = is_empty ? 0 : lp.upper(j) + own.more_upper;
            lp.set_bounds(j, lower, upper - lower > TRACE ? upper : lower);
        }
    }

    // What the jobs pay for resources, apart from what their sizes add in the LP.
    double charges() const { return kept_charges + more_charges; }

    // As the LP last had it. Batches that share a variable are all equally full.
    double size_of(int job) const {
        const Booking& booking = now[job];
        if (booking.variable == NONE || booking.least == booking.most) return booking.least;
        double lower = lp.lower(booking.variable);
        double range = lp.upper(booking.variable) - lower;
        double full = range > 0 ? std::clamp((lp.value(booking.variable) - lower) / range, 0.0, 1.0) : 0;
        return booking.least + full * (booking.most - booking.least);
    }

    void keep() {
        kept_charges += more_charges;
        for (int j : affected.items()) shared[j].batches += shared[j].more_batches;
        for (int job : booked.items()) {
            kept[job] = now[job];
            std::copy_n(counts_of(job), plant.most_transfers, kept_counts_of(job));
        }
        end_trial();
    }

    void undo() {
        for (int job : booked.items()) {
            now[job] = kept[job];
            std::copy_n(kept_counts_of(job), plant.most_transfers, counts_of(job));
        }
        end_trial();
    }

private:
    static constexpr int SPARE = 64;
    static constexpr double TRACE = 1e-9;

    struct Booking {
        int variable = NONE;
        double least = 0, most = 0;
        const Count* run = nullptr;
        double owed = 0;  // by the run that it begins
        Bill bill;
    };

    // A variable's batches, and what this trial adds to it.
    struct Shared {
        int batches = 0, more_batches = 0;
        double more_lower = 0, more_upper = 0;
        uint64_t key = 0;  // 0 while it is not written
    };

    const Plant& plant;
    const Schedule& schedule;
    const Transfers& transfers;
    Simplex& lp;
    std::vector<Booking> now, kept;
    std::vector<const Count*> counts, kept_counts;  // by job and transfer
    IndexSet booked, affected;                      // jobs, and variables
    std::vector<Shared> shared;
    std::unordered_map<uint64_t, int> variable_of;
    Ints unwritten;
    int written = 0;
    double kept_charges = 0, more_charges = 0;
    Columns::Entries entries;

    const Count** counts_of(int job) { return counts.data() + job * plant.most_transfers; }
    const Count** kept_counts_of(int job) { return kept_counts.data() + job * plant.most_transfers; }

    void end_trial() {
        for (int j : affected.items()) shared[j] = {shared[j].batches, 0, 0, 0, shared[j].key};
        affected.clear();
        booked.clear();
        more_charges = 0;
    }

    void note_counts(int balance) {
        const std::vector<Checkpoint>& checkpoints = plant.balances[balance].checkpoints;
        if (checkpoints.empty()) return;
        for (const Event& event : transfers.of(balance)) {
            const Count* count = &checkpoints[event.checkpoint].counts[event.count];
            if (std::exchange(counts_of(event.job)[event.transfer], count) != count) booked.insert(event.job);
        }
    }

    bool has_same_effect(int job) {
        const Job &after = schedule[job], &before = schedule.before(job);
        if (after.operation != before.operation || !schedule.exists(job)) return false;
        const Operation& operation = schedule.operation(job);
        bool goes_by_time = operation.is_timed || operation.has_setup() || !operation.charges.empty();
        if ((goes_by_time || after.run != before.run) && schedule.has_moved(job)) return false;
        return operation.place_of(after.start) == operation.place_of(before.start) &&
               std::equal(counts_of(job), counts_of(job) + plant.most_transfers, kept_counts_of(job));
    }

    void rebook(int job) {
        if (has_same_effect(job)) return;
        if (kept[job].variable != NONE) count(kept[job], schedule.before(job).operation, kept_counts_of(job), -1);
        now[job] = {};
        if (!schedule.exists(job) || schedule.operation(job).is_maintenance()) return;
        const Operation& operation = schedule.operation(job);
        const Pin* pin = schedule.pin(job);
        Booking& booking = now[job];
        booking.least = pin ? pin->least : operation.batch_min;
        booking.most = pin ? pin->most : operation.batch_max;
        if (operation.has_rate())
            booking.most = std::max(booking.least, std::min(booking.most, operation.most_size(schedule[job].work)));
        if (schedule[job].run != NONE) {
            booking.run = &plant.units[operation.unit].runs[schedule[job].run];
            booking.owed = schedule[job].setup == NONE ? 0 : operation.setups.min_run;
        }
        booking.bill = bill_of(plant, schedule, job);
        booking.variable = variable_for(job);
        count(now[job], schedule[job].operation, counts_of(job), 1);
    }

    void count(const Booking& booking, int operation, const Count** rows, int sign) {
        widen(booking.variable, sign * booking.least, sign * booking.most);
        shared[booking.variable].more_batches += sign;
        more_charges += sign * booking.bill.fixed;
        if (booking.owed > 0) widen(booking.run->fixed, -sign * booking.owed, -sign * booking.owed);
        const std::vector<Transfer>& own = plant.operations[operation].transfers;
        for (int k = 0; k < count_of(own); k++)
            if (rows[k] && own[k].amount != 0) widen(rows[k]->fixed, sign * own[k].amount, sign * own[k].amount);
    }

    void widen(int j, double lower, double upper) {
        affected.insert(j);
        shared[j].more_lower += lower;
        shared[j].more_upper += upper;
    }

    // Visits what one amount of the job's size adds to: lines of `Program::sizes`, and single rows.
    template <class VisitLine, class VisitRow>
    void each_effect(int job, VisitLine on_line, VisitRow on_row) {
        const Operation& operation = schedule.operation(job);
        const Count** rows = counts_of(job);
        if (!operation.is_leftover()) on_line(operation.sizes[operation.place_of(schedule[job].start)], 1.0);
        if (now[job].run) on_row(now[job].run->row, 1.0);
        for (int k = 0; k < count_of(operation.transfers); k++) {
            const Transfer& transfer = operation.transfers[k];
            if (rows[k]) {
                if (transfer.per_size != 0) on_row(rows[k]->row, transfer.per_size);
                if (transfer.room != 0) on_row(rows[k]->room_row, transfer.room);
            } else if (operation.is_timed && transfer.when != Transfer::AT_START) {
                const Balance& balance = plant.balances[transfer.balance];
                int place = schedule.step_of(job, transfer) - balance.first_line;
                if (place < 0) continue;
                if (place < count_of(balance.arrival_lines)) on_line(balance.arrival_lines[place], transfer.per_size);
                if (place < count_of(balance.room_lines)) on_line(balance.room_lines[place], transfer.room);
            }
        }
    }

    int variable_for(int job) {
        uint64_t key = 0;
        auto mix = [&](int number, double factor) {
            uint64_t bits;
            std::memcpy(&bits, &factor, sizeof bits);
            if (factor != 0) key = scrambled(scrambled(key + uint64_t(int64_t(number))) ^ bits);
        };
        each_effect(job, [&](int line, double factor) { mix(-1 - line, factor); }, mix);
        mix(INT32_MAX, float(now[job].bill.per_size));  // less the rounding errors of its sums
        auto [found, is_new] = variable_of.try_emplace(key | 1, NONE);
        if (is_new) found->second = write(key | 1, job);
        return found->second;
    }

    int write(uint64_t key, int job) {
        double cost = now[job].bill.per_size;
        entries.clear();
        auto add = [&](int row, double value) {
            auto in_row = [&](const Columns::Entry& entry) { return entry.index == row; };
            auto entry = std::find_if(entries.begin(), entries.end(), in_row);
            if (entry == entries.end()) entry = entries.insert(entry, {row, 0});
            entry->value += value;
            if (entry->value == 0) entries.erase(entry);
        };
        auto add_line = [&](int line, double factor) {
            cost += factor * plant.program.size_cost[line];
            plant.program.sizes.each(line, [&](int row, double value) { add(row, factor * value); });
        };
        each_effect(job, add_line, [&](int row, double factor) { add(row, -factor); });
        int j = unwritten.back();
        unwritten.pop_back();
        // Tiny distinct costs keep the simplex from stalling among equally good sizes.
        double noise = 1e-8 + 9e-8 * double(key >> 11) * 0x1p-53;
        lp.write_column(j, entries, cost + noise);
        shared[j].key = key;
        written++;
        return j;
    }

    // A variable that is still in the basis stays, and is counted no further.
    void erase_unused() {
        for (int j = lp.fixed_size(); j < lp.size(); j++) {
            if (!shared[j].key || shared[j].batches || lp.is_basic(j)) continue;
            variable_of.erase(std::exchange(shared[j].key, 0));
            lp.erase_column(j);
            unwritten.push_back(j);
        }
        written = schedule.size();
    }
};
