// Follows the wear of the linked units through their turns. It puts each batch in the freshest band that it can have,
// and a maintenance before each job that would pass a limit.
#pragma once
#include "turns.hpp"

class LinkedWear {
public:
    bool is_hasty = false;  // a maintenance that is put in starts as soon as it can, and not as late

    LinkedWear(const Plant& given, Schedule& jobs, Turns& order) : plant(given), schedule(jobs), turns(order) {
        for (const Unit& unit : plant.units) final_levels.push_back(unit.initial_wear);
    }

    // As the schedule ends, in each of the unit's measures.
    const Reals& at_end(int unit) const { return final_levels[unit]; }

    // How often it has changed a job so far, and how many turns it has visited.
    int64_t changes() const { return changed; }
    int64_t work() const { return visited; }

    // False if a limit cannot be kept. Each `retry` in one trial leaves an ageing unit more time to find a crew.
    bool restore(int retry) {
        retries = retry;
        turns.update();
        for (int job : schedule.touched_jobs())
            if (schedule.exists(job)) note_changed(job);
        IndexSet& pending = turns.changed_units();
        // Two maintenances can keep bringing each other forward. Ageing may call for one at any step.
        for (int rounds_left = schedule.size() + plant.steps + SPARE_ROUNDS; !pending.items().empty(); rounds_left--) {
            if (!rounds_left) return false;
            units = pending.items();
            pending.clear();
            for (int unit : units) {
                schedule.note_resequenced(unit);
                if (!follow(unit)) return false;
            }
        }
        return true;
    }

    void keep() { trail.keep(); }
    void undo() { trail.undo(); }

private:
    static constexpr double TOLERANCE = 1e-7;
    static constexpr int SPARE_ROUNDS = 20;

    const Plant& plant;
    Schedule& schedule;
    Turns& turns;
    std::vector<Reals> final_levels;
    Trail trail;
    Ints units;
    int64_t changed = 0, visited = 0;
    int retries = 0;

    // The unit in hand. Its vertices have aged since the step `aged_from`, which its `levels` leave out.
    Reals levels;
    double worst = 0;
    int aged_from = 0, renewal = NONE;  // the turn of the last
    bool is_worn_out = false;

    // Once the jobs have their starts, only what ages depends on those.
    void note_changed(int job) {
        const Job& before = schedule.before(job);
        bool has_new_work = before.operation == NONE || before.work != schedule[job].work;
        for (const Claim& claim : schedule.operation(job).claims)
            if (plant.units[claim.unit].ageing.per_step > 0 || (!retries && has_new_work))
                turns.changed_units().insert(claim.unit);
    }

    double aged(const Unit& unit, int step) const {
        return is_worn_out ? 0 : unit.ageing.per_step * std::max(0, std::min(step, plant.steps) - aged_from);
    }

    // It stops at the first change of the unit's turns, which has it followed again.
    bool follow(int u) {
        const Unit& unit = plant.units[u];
        levels = unit.initial_wear;
        worst = *std::max_element(levels.begin() + unit.roundings, levels.end());
        aged_from = unit.ageing.from;
        renewal = NONE;
        is_worn_out = unit.worn_out;
        for (int turn = turns[u].next; turn != u; turn = turns[turn].next) {
            visited++;
            const Claim& claim = turns.claim_of(turn);
            int job = turns.job_of(turn);
            if (claim.role == Claim::STOPS || schedule.is_leftover(job)) continue;
            double level = worst + aged(unit, schedule[job].start);
            if (level > unit.wear_limit + TOLERANCE) return maintain_before(u, turn);
            if (claim.role != Claim::RENEWS) {
                if (!choose_band(turn, level) || !add_wear(unit, turn)) return maintain_before(u, turn);
            } else if (is_needless(unit, job, level)) {
                return remove(job);
            } else {
                renew(unit, turn);
            }
        }
        if (is_worn_out || worst + aged(unit, plant.steps) > unit.wear_limit - unit.ageing.reserve + TOLERANCE)
            return maintain_before(u, u);
        for (int c = 0; c < count_of(levels); c++)
            trail.set(final_levels[u][c], levels[c] + (c < unit.roundings ? 0 : aged(unit, plant.steps)));
        return true;
    }

    void renew(const Unit& unit, int turn) {
        std::fill(levels.begin(), levels.end(), worst = unit.wear_reset);
        aged_from = schedule.end(turns.job_of(turn));
        renewal = turn;
        is_worn_out = false;
    }

    // As when a cleaning comes right after the replacement that it called for.
    bool is_needless(const Unit& unit, int job, double level) const {
        const std::vector<Claim>& claims = schedule.operation(job).claims;
        auto renews = [](const Claim& claim) { return claim.role == Claim::RENEWS; };
        bool is_for_it_alone = std::count_if(claims.begin(), claims.end(), renews) == 1;
        return is_for_it_alone && !schedule.pin(job) && renewal != NONE && level <= unit.wear_reset;
    }

    bool remove(int job) {
        schedule.remove(job);
        turns.update();
        changed++;
        return true;
    }

    // False if the unit cannot bear the job to its end. `worst` then stays as it was.
    bool add_wear(const Unit& unit, int turn) {
        const Claim& claim = turns.claim_of(turn);
        if (claim.role == Claim::WATCHES) return true;
        if (is_worn_out) return false;
        int job = turns.job_of(turn);
        double share = schedule.share(job), highest = worst;
        for (int c = 0; c < count_of(claim.wear); c++) {
            levels[c] += share * claim.wear[c];
            if (levels[c] > unit.wear_limit + TOLERANCE) return false;
            if (c >= unit.roundings) highest = std::max(highest, levels[c]);
        }
        if (unit.ageing.per_step > 0 && highest + aged(unit, schedule.end(job)) > unit.wear_limit + TOLERANCE)
            return false;
        worst = highest;
        return true;
    }

    bool may_have(int job, int band) const {
        const Pin* pin = schedule.pin(job);
        return pin ? std::count(pin->bands.begin(), pin->bands.end(), band) > 0
                   : !plant.operations[band].windows.empty();
    }

    // False if the unit is too worn for any. The job's other units may call for a later one.
    bool choose_band(int turn, double level) {
        int job = turns.job_of(turn);
        const Ints& bands = schedule.operation(job).band.all;
        if (bands.size() == 1) return level <= turns.claim_of(turn).cap + TOLERANCE;
        auto is_allowed = [&](int band) {
            return level <= plant.operations[band].claims[turns.place_of(turn)].cap + TOLERANCE && may_have(job, band);
        };
        int band = int(std::find_if(bands.begin(), bands.end(), is_allowed) - bands.begin());
        if (band == count_of(bands)) return false;
        if (band != turns[turn].band) turns.set_band(turn, band);
        int now = int(std::find(bands.begin(), bands.end(), schedule[job].operation) - bands.begin());
        for (int k = 0; k < count_of(schedule.operation(job).claims); k++) {
            int needed = turns[turns.of(job, k)].band;
            band = std::max(band, needed == NONE ? now : needed);
        }
        if (band == now) return true;
        schedule.set_band(job, bands[band]);
        for (const Claim& claim : schedule.operation(job).claims)
            if (claim.unit != turns[turn].unit) turns.changed_units().insert(claim.unit);
        changed++;
        return true;
    }

    // The last step at which a maintenance can start, as the unit's wear now is.
    int deadline(const Unit& unit, int maintenance_steps) const {
        if (unit.ageing.per_step == 0 || is_worn_out) return plant.steps - 1;
        double left = (unit.wear_limit + TOLERANCE - worst) / unit.ageing.per_step;
        int last = int(std::min(aged_from + left, plant.steps - 1.0));
        return last - (retries > 1 ? maintenance_steps * ((1 << std::min(retries - 1, 10)) - 1) : 0);
    }

    // The unit's next maintenance is brought forward to before this turn, or to before the schedule's end.
    bool maintain_before(int u, int turn) {
        const Unit& unit = plant.units[u];
        const Operation& maintenance = plant.operations[unit.maintenance];
        int latest = deadline(unit, maintenance.steps);
        if (!turns.is_head(turn) && turns.claim_of(turn).role != Claim::RENEWS) {
            const Job& job = schedule[turns.job_of(turn)];
            latest = std::min(latest, job.start - job.lead - maintenance.steps);
        }
        int before = turns.taken_before(turn);
        int ready = turns.is_head(before) ? 0 : schedule.end(turns.job_of(before));
        if (before == renewal && (unit.ageing.per_step == 0 || latest < ready)) return false;
        bool goes_first = (is_hasty && unit.ageing.per_step == 0) || is_worn_out;
        int start = goes_first ? ready : std::max(0, maintenance.last_start(std::max(latest, 0)));
        if (is_hasty && before != renewal) start = std::max(start, std::min(ready, deadline(unit, maintenance.steps)));

        int later = turn;
        while (later != u && schedule[turns.job_of(later)].operation != unit.maintenance) later = turns[later].next;
        if (later != u && !schedule.pin(turns.job_of(later))) {
            if (later == turn) turn = turns[turn].next;
            remove(turns.job_of(later));
        }
        int own = turns[turn].previous;
        while (own != u && schedule.operation(turns.job_of(own)).unit != u) own = turns[own].previous;
        int job = schedule.add_after(own == u ? u : turns.job_of(own), unit.maintenance, start);
        turns.update(job, turn);
        changed++;
        return true;
    }
};
