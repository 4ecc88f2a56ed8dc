// How much of a resource is held over time, as the steps at which that changes.
#pragma once
#include "plant.hpp"

class Profile {
public:
    // Jobs under way may hold more than there is. Then they leave none.
    explicit Profile(const Resource& resource) : capacity(resource.capacity) {
        for (const Supply& taken : resource.taken) add(0, taken.step, taken.amount);
        for (Level& level : levels) level.held = std::min(level.held, capacity);
    }

    void add(int begin, int end, double amount) {
        int first = split_at(begin);
        int last = split_at(end);
        for (int k = first; k < last; k++) levels[k].held += amount;
        join_at(last);
        join_at(first);
    }

    // The first step from `begin` on at which so much more fits for so many steps, or NEVER.
    int first_fit(int begin, int steps, double amount) const {
        for (int k = place_of(begin); k < count_of(levels) && levels[k].step < begin + steps && steps; k++) {
            if (levels[k].held + amount <= capacity + TOLERANCE) continue;
            if (k + 1 == count_of(levels)) return NEVER;
            begin = levels[k + 1].step;
        }
        return begin;
    }

    // The step after the last one from `begin` to before `end` at which so much more does not fit, or NONE.
    int lacking_until(int begin, int end, double amount) const {
        int until = NONE;
        for (int k = place_of(begin); k < count_of(levels) && levels[k].step < end; k++)
            if (levels[k].held + amount > capacity + TOLERANCE)
                until = k + 1 == count_of(levels) ? NEVER : std::min(end, levels[k + 1].step);
        return until;
    }

private:
    static constexpr double TOLERANCE = 1e-7, SAME = 1e-10;

    struct Level {
        int step;
        double held;  // from that step on
    };

    double capacity;
    std::vector<Level> levels{{0, 0}};

    int place_of(int step) const {
        auto after = std::partition_point(levels.begin(), levels.end(), [&](Level own) { return own.step <= step; });
        return int(after - levels.begin()) - 1;
    }

    int split_at(int step) {
        int k = place_of(step);
        if (levels[k].step == step) return k;
        levels.insert(levels.begin() + k + 1, {step, levels[k].held});
        return k + 1;
    }

    void join_at(int k) {
        if (0 < k && k < count_of(levels) && std::abs(levels[k].held - levels[k - 1].held) <= SAME * (1 + capacity))
            levels.erase(levels.begin() + k);
    }
};
