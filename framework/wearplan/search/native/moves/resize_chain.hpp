// A chain makes a batch more or less, where the other periods can make up for it.
#pragma once
#include "../chain.hpp"

inline void resize_chain(Trial& trial) {
    double amount = trial.random.sign() * Chain::batch_max(trial, trial.route);
    Chain(trial, trial.task()).resize(trial.period, amount);
}
