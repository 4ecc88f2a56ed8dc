// Keeps both tasks' totals while the periods are packed anew.
#pragma once
#include "../trial.hpp"

inline void trade_periods(Trial& trial) {
    int other = trial.route_on_same_unit(), there = trial.nearby_period();
    int mine = std::min(trial.some_batches(), trial.periods.count(trial.route, there));
    int theirs = std::min(trial.some_batches(), trial.periods.count(other, trial.period));
    if (!mine || other == trial.route) return;
    trial.periods.change(trial.route, trial.period, mine, other, theirs);
    trial.periods.change(other, there, theirs, trial.route, mine);
}
