// Maintenance in idle time saves a later period the time, and that period may then run in a gentler mode.
#pragma once
#include "../trial.hpp"

inline void maintain(Trial& trial) {
    int unit = trial.unit(), period = 0;
    trial.put(trial.plant.units[unit].maintenance);
    while (period < trial.plant.periods && !trial.draft.decisions.was(trial.periods.maintenance(unit, period)))
        period++;
    if (period < trial.plant.periods) trial.periods.choose_mode(unit, period, NONE);
}
