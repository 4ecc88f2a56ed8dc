// A full period can take a batch only by giving one up.
#pragma once
#include "../trial.hpp"

inline void trade_tasks(Trial& trial) {
    int other = trial.route_on_same_unit(), more = trial.some_batches(), fewer = trial.some_batches();
    trial.periods.change(trial.route, trial.period, more, other, fewer);
}
