// One of a component's own whole numbers goes to another time, whole or in part.
#pragma once
#include "../own_decisions.hpp"

inline void move_own(Trial& trial) {
    const OwnLine& line = trial.plant.own_lines[trial.random.below(trial.plant.own_lines.size())];
    int from = some_raised_place(trial, line);
    if (from == NONE) return;
    int to = from + trial.random.sign() * trial.some_steps(count_of(line.decisions));
    if (trial.random.chance(trial.parameters.join_own)) to = some_raised_place(trial, line);
    if (to < 0 || to >= count_of(line.decisions) || to == from) return;
    const Decisions& decisions = trial.draft.decisions;
    int all = decisions[line.decisions[from]] - decisions.least(line.decisions[from]);
    int moved = trial.random.sign() > 0 ? all : std::min(all, trial.some_batches());
    add_to_own(trial, line, from, -moved);
    add_to_own(trial, line, to, moved);
}
