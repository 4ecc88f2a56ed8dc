// Draws the moves of one part of the plan. Those that have lately changed its cost for little work are drawn more
// often.
#pragma once
#include "moves.hpp"

struct Counters {
    int64_t tried = 0, accepted = 0, improved = 0;
};

class MoveChoice {
public:
    struct Entry {
        const Move* move;
        double weight;
        Counters counters = {};
        double work = 0, change = 0;  // of late
    };

    MoveChoice(const Plant& plant, const Parameters& settings, Scope scope) : parameters(settings) {
        for (const Move& move : MOVES) {
            auto weight = parameters.weights.find(move.name);
            require(weight != parameters.weights.end() && weight->second >= 0, "a move has no weight");
            bool has_scope = move.scope == scope && (scope == Scope::SCHEDULE || plant.periods);
            if (has_scope && weight->second > 0 && move.applies(plant)) entries.push_back({&move, weight->second});
        }
        fill_urn();
    }

    bool empty() const { return entries.empty(); }
    const std::vector<Entry>& all() const { return entries; }

    // The move joins the trial.
    void apply_one(Trial& trial) {
        used.push_back(trial.random.pick(urn));
        entries[used.back()].move->apply(trial);
    }

    // How the trial ended. `change` is by how much it lowered the cost, in units of the temperature.
    void note(bool accepted, double change, int64_t work) {
        for (int k : used) {
            Entry& entry = entries[k];
            entry.counters.tried++;
            entry.counters.accepted += accepted;
            entry.counters.improved += change > TRACE;
            entry.work += double(work) / count_of(used);
            entry.change += std::min(std::abs(change), LARGEST_CHANGE) / count_of(used);
        }
        used.clear();
        if (++trials % TRIALS_PER_ROUND == 0) fill_urn();
    }

private:
    static constexpr int TRIALS_PER_ROUND = 4096, LOTS_PER_WEIGHT = 40;
    static constexpr double TRACE = 1e-4, LARGEST_CHANGE = 3, MEMORY = 0.9, PRIOR = 3;

    const Parameters& parameters;
    std::vector<Entry> entries;
    Ints urn, used;
    int64_t trials = 0;

    void fill_urn() {
        double work = 1, change = PRIOR;
        for (const Entry& entry : entries) {
            work += entry.work;
            change += entry.change;
        }
        urn.clear();
        for (int k = 0; k < count_of(entries); k++) {
            Entry& entry = entries[k];
            double merit = (entry.change + PRIOR) / (entry.work * change / work + PRIOR);
            merit = std::clamp(merit, 1 / parameters.adaptation, parameters.adaptation);
            urn.insert(urn.end(), size_t(std::ceil(entry.weight * merit * LOTS_PER_WEIGHT)), k);
            entry.work *= MEMORY;
            entry.change *= MEMORY;
        }
    }
};
