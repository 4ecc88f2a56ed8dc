// Which jobs hold the resources, and when. A batch counts at its smallest size here; the LP sees to the rest.
#pragma once
#include "profile.hpp"
#include "schedule.hpp"

class Holders {
public:
    explicit Holders(const Plant& given) : plant(given) {
        for (const Resource& resource : plant.resources) profiles.emplace_back(resource);
    }

    // The job holds nothing, until it is placed again.
    void lift(int job) { change(job, {}); }
    void place(int job, int operation, int start) { change(job, {operation, start}); }

    // The first step from `step` on at which a job that is lifted finds enough of each resource, or NEVER.
    int first_fit(const Operation& operation, int step) const {
        for (int before = NONE; step != before && step != NEVER;) {
            before = step;
            for (const Hold& hold : operation.holds)
                if (step != NEVER) step = profiles[hold.resource].first_fit(step, hold.steps, hold.needs);
        }
        return step;
    }

    void keep() { history.clear(); }

    void undo() {
        for (; !history.empty(); history.pop_back()) set(history.back().first, history.back().second);
    }

private:
    struct Placement {
        int operation = NONE, start = 0;
    };

    const Plant& plant;
    std::vector<Profile> profiles;
    std::vector<Placement> placed;
    std::vector<std::pair<int, Placement>> history;

    void change(int job, Placement placement) {
        if (profiles.empty()) return;
        if (job >= count_of(placed)) placed.resize(job + 1);
        if (placed[job].operation == NONE && placement.operation == NONE) return;
        history.emplace_back(job, placed[job]);
        set(job, placement);
    }

    void set(int job, Placement placement) {
        count(placed[job], -1);
        count(placement, 1);
        placed[job] = placement;
    }

    void count(Placement placement, int sign) {
        if (placement.operation == NONE) return;
        for (const Hold& hold : plant.operations[placement.operation].holds)
            profiles[hold.resource].add(placement.start, placement.start + hold.steps, sign * hold.least);
    }
};
