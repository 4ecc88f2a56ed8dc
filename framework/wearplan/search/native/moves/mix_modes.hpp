// Runs some of a period's batches in another mode than the rest.
#pragma once
#include "../trial.hpp"

inline void mix_modes(Trial& trial) {
    int o = trial.any_mode(trial.route), other = trial.any_mode(trial.route);
    int number = std::min(trial.some_batches(), trial.periods.batches(o, trial.period));
    if (number && other != o) trial.periods.try_as(o, other, trial.period, number);
}
