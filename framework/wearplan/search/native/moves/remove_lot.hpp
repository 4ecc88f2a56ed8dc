// A whole lot is dropped, or left to the next period.
#pragma once
#include "../lot.hpp"

inline void remove_lot(Trial& trial) {
    if (int job = trial.batch(); job != NONE) Lot(trial, trial.trades_with_next_period()).remove(job);
}
