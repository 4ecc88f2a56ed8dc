// One of a component's own whole numbers, such as a delivery or its packs, goes up or down.
#pragma once
#include "../own_decisions.hpp"

inline void change_own(Trial& trial) {
    const OwnLine& line = trial.plant.own_lines[trial.random.below(trial.plant.own_lines.size())];
    int change = trial.random.sign() * trial.some_batches();
    bool is_raised = change < 0 || trial.random.chance(trial.parameters.raise_own_further);
    int place = is_raised ? some_raised_place(trial, line) : trial.random.below(line.decisions.size());
    if (place != NONE) add_to_own(trial, line, place, change);
}
