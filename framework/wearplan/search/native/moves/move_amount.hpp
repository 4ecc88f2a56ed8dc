// Just enough to save a batch goes to another period, and each task of the chain gains or loses batches to suit.
#pragma once
#include "../chain.hpp"

inline void move_amount(Trial& trial) {
    int route = trial.busy_route(trial.task(), trial.period);
    if (route == NONE) return;
    double size = Chain::batch_max(trial, route);
    double amount = size - Chain::spare_amount(trial, trial.task(), trial.period);
    if (amount <= 0 || trial.random.chance(trial.parameters.full_batch)) amount = size;
    if (trial.has_rate(route)) amount *= std::min(1.0, 1.5 * trial.random.uniform());
    Chain chain(trial, trial.task());
    chain.resize(trial.period, -amount);
    chain.resize(trial.nearby_period(), amount);
}
