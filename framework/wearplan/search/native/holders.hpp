// Which jobs hold the resources, and when. A batch counts at its smallest size here; the LP sees to the rest.
#pragma once
#include "profile.hpp"

// A job's work and its setup, each with its steps.
struct Placement {
    int operation = NONE;
    int start = 0, work = 0;
    int setup_start = 0, setup_steps = 0;
};

class Holders {
public:
    explicit Holders(const Plant& given) : plant(given) {
        for (const Resource& resource : plant.resources) profiles.emplace_back(resource);
    }

    // The job holds nothing, until it is placed again.
    void lift(int job) { place(job, {}); }

    void place(int job, const Placement& placement) {
        if (profiles.empty()) return;
        if (job >= count_of(placed)) placed.resize(job + 1);
        if (placed[job].operation == NONE && placement.operation == NONE) return;
        history.emplace_back(job, placed[job]);
        set(job, placement);
    }

    // For so many steps of a job that is lifted: `begin` if they find enough of each resource, and otherwise a later
    // step before which they do not. That is NEVER if they never will.
    int next_chance(const Operation& operation, const std::vector<Hold>& holds, int begin, int steps) const {
        int chance = begin;
        for (const Hold& hold : holds) {
            const Profile& profile = profiles[hold.resource];
            int length = std::min(hold.steps, steps);
            if (!operation.work.pauses && chance != NEVER) chance = profile.first_fit(chance, length, hold.needs);
            if (!operation.work.pauses) continue;
            operation.each_span(begin, length, [&](int first, int end) {
                chance = std::max(chance, profile.lacking_until(first, end, hold.needs));
            });
        }
        return chance;
    }

    void keep() { history.clear(); }

    void undo() {
        for (; !history.empty(); history.pop_back()) set(history.back().first, history.back().second);
    }

private:
    const Plant& plant;
    std::vector<Profile> profiles;
    std::vector<Placement> placed;
    std::vector<std::pair<int, Placement>> history;

    void set(int job, const Placement& placement) {
        count(placed[job], -1);
        count(placement, 1);
        placed[job] = placement;
    }

    void count(const Placement& placement, int sign) {
        if (placement.operation == NONE) return;
        const Operation& operation = plant.operations[placement.operation];
        auto add = [&](const Hold& hold, int begin, int steps) {
            operation.each_span(begin, std::min(hold.steps, steps), [&](int first, int end) {
                profiles[hold.resource].add(first, end, sign * hold.least);
            });
        };
        for (const Hold& hold : operation.holds) add(hold, placement.start, placement.work);
        for (const Hold& hold : operation.setups.holds) add(hold, placement.setup_start, placement.setup_steps);
    }
};
