// What the moves on a component's own whole numbers share. They know those only by their bounds, rules and times.
#pragma once
#include "trial.hpp"

// A place on the line whose decision is above its least, or NONE.
inline int some_raised_place(Trial& trial, const OwnLine& line) {
    const Decisions& decisions = trial.draft.decisions;
    int found = NONE, seen = 0;
    for (int place = 0; place < count_of(line.decisions); place++) {
        int j = line.decisions[place];
        if (decisions[j] > decisions.least(j) && trial.random.below(++seen) == 0) found = place;
    }
    return found;
}

// Its peers follow as far as their rules call for, as a delivery does the first pack that it brings.
inline void add_to_own(Trial& trial, const OwnLine& line, int place, int change) {
    Decisions& decisions = trial.draft.decisions;
    int j = line.decisions[place];
    decisions.set(j, std::clamp(decisions[j] + change, decisions.least(j), decisions.most(j)));
    for (int peer : line.peers[place]) decisions.set(peer, decisions.nearest_allowed(peer));
}
