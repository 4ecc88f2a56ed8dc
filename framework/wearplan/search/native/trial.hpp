// What the moves of one trial share: the draft, and the place in the plan on which they are focused.
#pragma once
#include "draft.hpp"

struct Trial {
    Draft& draft;
    const Plant& plant;
    const Parameters& parameters;
    Random& random;
    Schedule& schedule;
    Periods& periods;
    const Simplex& lp;  // the amounts of the plan as it was before the trial

    int route = 0, period = 0, step = 0;

    explicit Trial(Draft& given)
        : draft(given),
          plant(given.plant),
          parameters(given.parameters),
          random(given.random),
          schedule(given.schedule),
          periods(given.periods),
          lp(given.decisions.lp) {}

    int unit() const { return plant.routes[route].unit; }
    int task() const { return plant.routes[route].task; }
    double value(int variable) const { return variable == NONE ? 0 : lp.value(variable); }

    int any_mode(int of_route) { return random.pick(plant.routes[of_route].operations); }
    int route_on_same_unit() { return random.pick(plant.units[unit()].routes); }
    int route_of(int of_task) { return random.pick(plant.tasks[of_task].routes); }
    int some_batches() { return random.distance(parameters.further_batches); }

    int nearby_period() {
        int way = random.sign();
        if (period + way < 0 || period + way >= plant.periods) way = -way;
        return std::clamp(period + way * random.distance(parameters.further_period), 0, plant.periods - 1);
    }

    // A task that feeds the focus, or is fed by it, or else the focus's own.
    int neighbouring_task() {
        bool upstream = random.sign() > 0;
        const std::vector<Flow>& flows = upstream ? plant.tasks[task()].inputs : plant.tasks[task()].outputs;
        if (flows.empty()) return task();
        const State& state = plant.states[random.pick(flows).state];
        const Ints& others = upstream ? state.makers : state.users;
        return others.empty() ? task() : random.pick(others);
    }

    // The job at the focus, or NONE.
    int job() const { return schedule.job_at(unit(), step); }

    // The same, unless it is maintenance.
    int batch() const {
        int found = job();
        return found == NONE || schedule.operation(found).is_maintenance() ? NONE : found;
    }

    // One of the unit's batches of this task that is `wanted`, or NONE.
    template <class Test>
    int batch_of(int of_task, int on_unit, Test wanted) {
        int found = NONE, seen = 0;
        for (int other = schedule.first(on_unit); schedule.exists(other); other = schedule[other].next)
            if (schedule.operation(other).task == of_task && wanted(other) && random.below(++seen) == 0) found = other;
        return found;
    }

    // Near steps are likelier than far ones, whatever the length of the schedule.
    int step_near(int from) {
        double share = random.uniform();
        int steps = int(share * share * random.uniform() * plant.steps + random.uniform());
        return std::clamp(from + random.sign() * steps, 0, plant.steps - 1);
    }

    // Adds a job at the focus, or as soon as the job before it allows.
    void put(int operation) {
        const Operation& wanted = plant.operations[operation];
        int after = NONE, start = step;
        if (!wanted.is_maintenance() && random.chance(parameters.extend_run))
            after = batch_of(wanted.task, wanted.unit, [](int) { return true; });
        bool extends = after != NONE;
        if (!extends) after = schedule.place_for(operation, step);
        if (extends || random.chance(parameters.pack))
            start = schedule.exists(after)
                        ? schedule[after].start + schedule.operation(after).waits[plant.operations[operation].rank]
                        : 0;
        schedule.add_after(after, operation, start);
    }

    // Where the job would start as another operation.
    int start_as(int of_job, int operation) {
        bool keep_end = random.chance(parameters.keep_end);
        return keep_end ? schedule.end(of_job) - plant.operations[operation].steps : schedule[of_job].start;
    }

    bool trades_with_next_period() { return plant.periods && random.chance(parameters.trade_with_next_period); }

    // One of the task's routes that has a batch in the period, or NONE.
    int busy_route(int of_task, int in_period, int except = NONE) {
        int found = NONE, seen = 0;
        for (int other : plant.tasks[of_task].routes)
            if (other != except && periods.count(other, in_period) && random.below(++seen) == 0) found = other;
        return found;
    }

    // One of the task's routes, if possible with time for another batch in the period.
    int free_route(int of_task, int in_period) {
        int found = plant.tasks[of_task].routes.size() == 1 ? NONE : route_with_time(of_task, in_period);
        return found == NONE ? route_of(of_task) : found;
    }

    // Mostly one whose unit can keep its mode. NONE if no route that it looks at has time.
    int route_with_time(int of_task, int in_period, int except = NONE) {
        const Ints& routes = plant.tasks[of_task].routes;
        bool takes_any = random.chance(parameters.take_harsher_mode);
        int found = NONE;
        int first = random.below(routes.size());
        for (int k = 0; k < std::min(count_of(routes), parameters.most_routes); k++) {
            int other = routes[(first + k) % routes.size()];
            Periods::Room room = other == except ? Periods::Room::NONE_LEFT : periods.room_for(other, in_period);
            if (room == Periods::Room::NONE_LEFT) continue;
            if (room == Periods::Room::AS_IT_IS || takes_any) return other;
            if (found == NONE) found = other;
        }
        return found;
    }

    void plan_one_less(int of_task, int in_period) {
        if (int found = busy_route(of_task, in_period); found != NONE) periods.change(found, in_period, -1);
    }

    void plan_one_more(int of_task, int in_period) { periods.change(free_route(of_task, in_period), in_period, 1); }
};
