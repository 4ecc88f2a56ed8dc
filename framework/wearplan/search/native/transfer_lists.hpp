// All that a job of an operation can add to the balances, or take from them.
#pragma once
#include "plant.hpp"

// The most unbroken spans that so many steps of the operation's work or setup come in.
inline int most_spans(const Plant& plant, const Operation& operation, int steps) {
    int most = 1;
    for (int begin = 0; begin < plant.steps && operation.work.pauses; begin++) {
        int spans = 0;
        operation.each_span(begin, steps, [&](int, int) { spans++; });
        most = std::max(most, spans);
    }
    return most;
}

// A resource is a balance only where batch sizes bear on it.
inline void add_transfers_of(const Plant& plant, const Operation& operation, const Hold& hold, bool is_setup,
                             std::vector<Transfer>& transfers) {
    int balance = count_of(plant.states) + hold.resource;
    if (plant.balances[balance].checkpoints.empty()) return;
    for (const Checkpoint& checkpoint : plant.balances[balance].checkpoints)
        for (const Count& count : checkpoint.counts) require(count.fixed != NONE, "a count has no fixed part");
    const Ints& setups = operation.setups.steps;
    int steps = std::min(hold.steps, is_setup ? *std::max_element(setups.begin(), setups.end()) : operation.work.full);
    auto begins = is_setup ? Transfer::AS_SETUP_BEGINS : Transfer::AS_WORK_BEGINS;
    auto ends = is_setup ? Transfer::AS_SETUP_ENDS : Transfer::AS_WORK_ENDS;
    for (int span = 0, spans = most_spans(plant, operation, steps); span < spans; span++) {
        transfers.push_back({balance, begins, steps, -hold.per_size, -hold.amount, 0, span});
        transfers.push_back({balance, ends, steps, hold.per_size, hold.amount, 0, span});
    }
}

// What a leftover gives is among its states' supplies, so it only has room for that.
inline std::vector<Transfer> transfers_of(const Plant& plant, const Operation& operation) {
    std::vector<Transfer> transfers;
    if (operation.is_maintenance()) return transfers;
    const Task& task = plant.tasks[operation.task];
    bool is_new = !operation.is_leftover();
    for (const Flow& input : task.inputs)
        if (is_new) transfers.push_back({input.state, Transfer::AT_START, 0, -input.share});
    for (int k = 0; k < count_of(task.outputs); k++) {
        int state = task.outputs[k].state;
        double share = task.outputs[k].share * operation.band.yield;
        bool is_held = operation.releases[k].is_held;
        if (is_new || is_held)
            transfers.push_back({state, Transfer::ON_ARRIVAL, k, share * is_new, 0, share * is_held});
        if (is_held) transfers.push_back({state, Transfer::WHEN_EMPTIED, k, 0, 0, -share});
    }
    for (const Hold& hold : operation.holds) add_transfers_of(plant, operation, hold, false, transfers);
    for (const Hold& hold : operation.setups.holds) add_transfers_of(plant, operation, hold, true, transfers);
    return transfers;
}
