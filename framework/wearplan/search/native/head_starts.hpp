// Whether a unit's planned work fits, when a period's first job may begin in time that the one before has to spare.
#pragma once
#include <cmath>

#include "plant.hpp"

class HeadStarts {
public:
    HeadStarts(const Plant& given, const Decisions& columns) : plant(given), decisions(columns) {}

    // For this period and those that it bears on.
    bool fit_around(int u, int period) const {
        const Unit& unit = plant.units[u];
        if (unit.period_times.empty()) return true;
        int needed = needed_after(unit, period);
        for (int earlier = period; earlier == period || needed > 0; earlier--) {
            needed = std::max(0, needed + overtime(unit, earlier));
            if (!allows(unit, earlier, needed)) return false;
        }
        return true;
    }

    bool fit_throughout(int u) const {
        const Unit& unit = plant.units[u];
        int needed = 0;
        for (int period = count_of(unit.period_times) - 1; period >= 0; period--) {
            needed = std::max(0, needed + overtime(unit, period));
            if (!allows(unit, period, needed)) return false;
        }
        return true;
    }

    // About how many steps the period can take from the one before, less those that the next one needs of it.
    int balance(int u, int period) const {
        const Unit& unit = plant.units[u];
        if (unit.period_times.empty()) return 0;
        int spare = period ? std::max(0, -overtime(unit, period - 1)) : 0;
        return std::min(spare, unit.period_times[period].most_head_start) - needed_after(unit, period);
    }

private:
    const Plant& plant;
    const Decisions& decisions;

    // Below 0, it is time to spare.
    int overtime(const Unit& unit, int period) const {
        const PeriodTime& time = unit.period_times[period];
        double most = -plant.period_steps;
        for (size_t k = 0; k < time.rules.size(); k++)
            most = std::max(most, decisions.activity(time.rules[k]) - time.room[k]);
        return int(std::lround(most));
    }

    // A period that has the time for any head start of the next one needs none itself.
    int needed_after(const Unit& unit, int period) const {
        int last = period + 1;
        while (last < plant.periods && overtime(unit, last) + most_head_start(unit, last + 1) > 0) last++;
        int needed = 0;
        for (int later = last - 1; later > period; later--) needed = std::max(0, needed + overtime(unit, later));
        return needed;
    }

    int most_head_start(const Unit& unit, int period) const {
        return period < plant.periods ? unit.period_times[period].most_head_start : 0;
    }

    // One of the period's jobs must be longer than its head start.
    bool allows(const Unit& unit, int period, int steps) const {
        if (steps == 0) return true;
        if (steps > most_head_start(unit, period)) return false;
        if (unit.time.spans_periods) return true;
        auto is_longer = [&](int o) {
            return plant.operations[o].steps > steps && decisions[plant.operations[o].counts[period]];
        };
        return is_longer(unit.maintenance) || std::any_of(unit.operations.begin(), unit.operations.end(), is_longer);
    }
};
