// Which batch feeds which, and which must empty a tank before another fills it, if stock goes first in, first out.
//
// The links only guide the moves. The LP has the last word, so it does no harm that they miss deliveries.
#pragma once
#include "schedule.hpp"

struct Link {
    int maker, user;  // jobs
    int output;       // the state's place among the maker's outputs
    bool feeds;       // the user cannot start before the release
    bool makes_room;  // the release cannot come before the user starts
    bool most_of_output, most_of_input;
};

class Links {
public:
    Links(const Plant& given, const Schedule& jobs)
        : plant(given), schedule(jobs), links(given.states.size()), stale(count_of(given.states)) {}

    // Visits each link in which the job is the maker, and whose user still exists.
    template <class Visit>
    void each_as_maker(int job, Visit visit) const {
        if (schedule.operation(job).is_maintenance()) return;
        for (const Flow& output : plant.tasks[schedule.operation(job).task].outputs)
            for (const Link& link : links[output.state])
                if (link.maker == job && schedule.exists(link.user)) visit(link);
    }

    template <class Visit>
    void each_as_user(int job, Visit visit) const {
        if (schedule.operation(job).is_maintenance()) return;
        for (const Flow& input : plant.tasks[schedule.operation(job).task].inputs)
            for (const Link& link : links[input.state])
                if (link.user == job && schedule.exists(link.maker)) visit(link);
    }

    int release(const Link& link) const { return schedule.operation(link.maker).releases[link.output]; }

    // For the rest of this trial.
    void add(int state, const Link& link) {
        links[state].push_back(link);
        added.push_back(state);
    }

    // The size of a job in the kept plan. Jobs of one task that start together share a variable.
    double size_of(int job, const Simplex& lp) const {
        const Operation& operation = schedule.operation(job);
        int variable = operation.sizes[schedule[job].start];
        return lp.value(variable) * operation.batch_max / std::max(operation.batch_max, lp.upper(variable));
    }

    // Call before a trial, for the links of the plan that was last kept.
    void refresh(const Simplex& lp) {
        for (int state : stale.items()) relink(state, lp);
        stale.clear();
    }

    // Call before the schedule's own `keep`.
    void keep() {
        for (int job : schedule.touched_jobs()) {
            const Job &now = schedule[job], &before = schedule.before(job);
            if (now.operation == before.operation && now.start == before.start) continue;
            int operation = now.operation == NONE ? before.operation : now.operation;
            if (operation == NONE || plant.operations[operation].is_maintenance()) continue;
            const Task& task = plant.tasks[plant.operations[operation].task];
            for (const Flow& input : task.inputs) stale.insert(input.state);
            for (const Flow& output : task.outputs) stale.insert(output.state);
        }
        undo();
    }

    void undo() {
        for (int state : added) links[state].pop_back();
        added.clear();
    }

private:
    static constexpr double TRACE = 1e-5;

    struct Transfer {
        int step, job, output;
        double amount;
    };

    const Plant& plant;
    const Schedule& schedule;
    std::vector<std::vector<Link>> links;
    IndexSet stale;
    Ints added;
    std::vector<Transfer> arrivals, departures;

    void gather(int state, bool arriving, const Simplex& lp, std::vector<Transfer>& transfers) const {
        transfers.clear();
        for (int t : arriving ? plant.states[state].makers : plant.states[state].users) {
            const std::vector<Flow>& flows = arriving ? plant.tasks[t].outputs : plant.tasks[t].inputs;
            int place = Plant::place_of(flows, state);
            for (int route : plant.tasks[t].routes)
                for (int job = schedule.first(plant.routes[route].unit); schedule.exists(job);
                     job = schedule[job].next) {
                    const Operation& operation = schedule.operation(job);
                    if (operation.route != route) continue;
                    int step = schedule[job].start + (arriving ? operation.releases[place] : 0);
                    if (step <= plant.steps)
                        transfers.push_back({step, job, place, flows[place].share * size_of(job, lp)});
                }
        }
        std::sort(transfers.begin(), transfers.end(), [](const Transfer& a, const Transfer& b) {
            return std::pair(a.step, a.job) < std::pair(b.step, b.job);
        });
    }

    void relink(int state, const Simplex& lp) {
        const State& tank = plant.states[state];
        links[state].clear();
        if (tank.makers.empty() || tank.users.empty()) return;
        gather(state, true, lp, arrivals);
        gather(state, false, lp, departures);
        double arrived = tank.initial;
        for (const Transfer& in : arrivals) {
            double departed = 0;
            for (const Transfer& out : departures) {
                auto overlap = [&](double room) {
                    return std::min(arrived + in.amount, departed + room + out.amount) -
                           std::max(arrived, departed + room);
                };
                double passed = overlap(0);
                bool feeds = passed > TRACE && in.step <= out.step;
                bool makes_room = overlap(tank.capacity) > TRACE && out.step <= in.step;
                if (feeds || makes_room)
                    links[state].push_back({in.job, out.job, in.output, feeds, makes_room, 2 * passed > in.amount,
                                            2 * passed > out.amount});
                departed += out.amount;
            }
            arrived += in.amount;
        }
    }
};
