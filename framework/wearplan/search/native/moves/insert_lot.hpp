// A batch makes nothing without those that feed it, and without a tank it needs one to take its output.
#pragma once
#include "../lot.hpp"

inline void insert_lot(Trial& trial) {
    double size = Chain::batch_max(trial, trial.route_of(trial.task()));
    Lot(trial, trial.trades_with_next_period()).insert(trial.task(), size, false);
}
