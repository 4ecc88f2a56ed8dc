// Some of a period's batches run in the next band of wear, which saves a cleaning, or in the one before.
#pragma once
#include "../trial.hpp"

inline void shift_band(Trial& trial) {
    const Ints& bands = trial.plant.operations[trial.any_mode(trial.route)].band.all;
    if (bands.size() == 1) return;
    int place = trial.random.below(bands.size() - 1);
    int o = bands[place], other = bands[place + 1];
    if (trial.random.sign() > 0) std::swap(o, other);
    int number = std::min(trial.some_batches(), trial.periods.batches(o, trial.period));
    if (number) trial.periods.try_as(o, other, trial.period, number);
}
