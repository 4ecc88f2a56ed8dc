// Among plans that cost the same, looks for one with fewer batches, and for one that keeps further from the limits.
#pragma once
#include <chrono>

#include "draft.hpp"

class Tidying {
public:
    using Moment = std::chrono::time_point<std::chrono::steady_clock, std::chrono::duration<double>>;

    // Each try may visit every job, so after the deadline only empty batches are still taken out.
    Tidying(Draft& given, Moment until) : draft(given), plant(given.plant), schedule(given.schedule), deadline(until) {}

    // Wear just before a maintenance is free, so a plan may well have a batch there that makes nothing.
    void drop_needless_batches() {
        for (int job = 0; job < schedule.size(); job++) {
            if (!schedule.exists(job) || schedule.pin(job) || schedule.operation(job).is_maintenance()) continue;
            if (is_late() && draft.sizes.size_of(job) > TRACE) continue;
            schedule.remove(job);
            keep_if([] { return true; });
        }
        for (int o = 0; o < plant.given_operations; o++)
            for (int period = 0; period < plant.periods && !plant.operations[o].is_maintenance(); period++)
                while (drop_planned(o, period)) continue;
    }

    // Batches at a rate get no more time than they use, from their start or else up to their end.
    void drop_needless_work() {
        for (int job = 0; job < schedule.size(); job++)
            for (bool keeps_end : {false, true}) {
                if (!schedule.exists(job) || !schedule.operation(job).has_rate()) continue;
                const Operation& operation = schedule.operation(job);
                int work = operation.needed_for(draft.sizes.size_of(job));
                if (work >= schedule[job].work) continue;
                int end = operation.after(schedule[job].start, schedule[job].work);
                schedule.set_work(job, work);
                if (keeps_end) schedule.shift(job, operation.last_begin(end, work));
                keep_if([] { return true; });
            }
        for (int o = 0; o < plant.given_operations; o++)
            for (int period = 0; period < plant.periods && plant.operations[o].has_rate(); period++)
                for (int steps = draft.periods.work(o, period); steps > 0;)
                    if (!set_planned(o, period, draft.periods.batches(o, period),
                                     draft.periods.work(o, period) - steps))
                        steps /= 2;
    }

    // Each maintenance tries every place in its unit's order, unless other units have a say in it.
    void even_out_cycles() {
        for (int job = 0; job < schedule.size(); job++) {
            if (!schedule.exists(job) || schedule.pin(job) || !schedule.operation(job).is_maintenance()) continue;
            if (schedule.operation(job).is_linked()) continue;
            int unit = schedule.operation(job).unit;
            Ints places{unit};
            for (int other = schedule.first(unit); schedule.exists(other); other = schedule[other].next)
                if (other != job) places.push_back(other);
            for (int after : places)
                if (!is_late()) try_after(job, after);
        }
    }

private:
    static constexpr double TRACE = 1e-6;
    static constexpr double DELAY = 0.01;  // a maintenance at the schedule's end counts as this share of the limit

    Draft& draft;
    const Plant& plant;
    Schedule& schedule;
    Moment deadline;
    double most = draft.total() + 1e-4;  // the LP's own tiny costs may add that much

    bool is_late() const { return std::chrono::steady_clock::now() > deadline; }

    template <class Test>
    bool keep_if(Test is_better) {
        bool is_kept = draft.within(most, draft.parameters.most_pivots) && is_better();
        if (is_kept)
            draft.keep();
        else
            draft.undo();
        most = std::min(most, draft.total() + 1e-4);
        return is_kept;
    }

    bool drop_planned(int o, int period) {
        int batches = draft.periods.batches(o, period);
        return batches && set_planned(o, period, batches - 1, draft.periods.work(o, period));
    }

    bool set_planned(int o, int period, int batches, int work) {
        int unit = plant.operations[o].unit;
        int before = draft.periods.work(o, period);
        draft.periods.touch(unit);
        for (int column : plant.operations[plant.units[unit].maintenance].counts)
            draft.decisions.set(column, draft.decisions.was(column));
        draft.periods.set_batches(o, period, batches, work);
        bool has_fewer = batches < draft.decisions.was(plant.operations[o].counts[period]);
        return keep_if([&] { return has_fewer || draft.periods.work(o, period) < before; });
    }

    void try_after(int job, int after) {
        if (!schedule.exists(job) || (after >= count_of(plant.units) && !schedule.exists(after))) return;
        int unit = schedule.operation(job).unit;
        int operation = schedule[job].operation;
        double before = exposure(unit);
        int ready = schedule.exists(after) ? schedule.end(after) : 0;
        for (int start : {ready, ready - plant.operations[operation].steps}) {
            draft.links.refresh();
            schedule.move_after(job, after, operation, start);
            if (keep_if([&] { return exposure(unit) < before - TRACE; })) return;
        }
    }

    // The unit's highest scheduled wear as a share of its limit, and a little for each step that maintenance waits.
    double exposure(int u) const {
        const Unit& unit = plant.units[u];
        double wear = *std::max_element(unit.initial_wear.begin() + unit.roundings, unit.initial_wear.end());
        double peak = wear, waiting = 0;
        for (int job = schedule.first(u); schedule.exists(job); job = schedule[job].next) {
            bool is_maintenance = schedule.operation(job).is_maintenance();
            wear = is_maintenance ? unit.wear_reset : wear + schedule.operation(job).strain * schedule.share(job);
            peak = std::max(peak, wear);
            if (is_maintenance) waiting += DELAY * (1 + double(schedule[job].start) / plant.steps);
        }
        return peak / std::max(unit.wear_limit, TRACE) + waiting;
    }
};
