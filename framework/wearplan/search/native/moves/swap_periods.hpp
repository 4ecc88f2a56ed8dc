// Moves the light period that a maintenance needs, on one unit or on all.
#pragma once
#include "../trial.hpp"

inline void swap_periods(Trial& trial) {
    Periods& periods = trial.periods;
    int here = trial.period, there = trial.nearby_period();
    bool all = trial.random.chance(trial.parameters.all_units);
    Ints first, second;
    for (int unit = 0; unit < count_of(trial.plant.units); unit++) {
        if (!all && unit != trial.unit()) continue;
        periods.counts(unit, here, first);
        periods.counts(unit, there, second);
        int mode = periods.mode_in(unit, here);
        periods.plan(unit, here, second, periods.mode_in(unit, there));
        periods.plan(unit, there, first, mode);
    }
}
