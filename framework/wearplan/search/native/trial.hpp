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

    bool is_planned(int of_period) const { return 0 <= of_period && of_period < plant.periods; }
    bool has_rate(int of_route) const { return plant.operations[plant.routes[of_route].operations[0]].has_rate(); }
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
    int job() const {
        int found = schedule.job_at(unit(), step);
        if (found == NONE || !schedule.is_leftover(found)) return found;
        return schedule.exists(schedule[found].next) ? schedule[found].next : NONE;
    }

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

    // Adds a job at the focus, or as soon as the job before it allows. It has the time for so large a batch.
    void put(int operation, double size = INFINITY) {
        const Operation& wanted = plant.operations[operation];
        int work = wanted.work_for(size);
        int after = NONE, start = step;
        if (!wanted.is_maintenance() && random.chance(parameters.extend_run))
            after = batch_of(wanted.task, wanted.unit, [](int) { return true; });
        bool extends = after != NONE;
        if (!extends) after = schedule.place_for(operation, step, work);
        if (extends || random.chance(parameters.pack)) start = schedule.ready_for(after, wanted);
        schedule.add_after(after, operation, start, work);
    }

    // Where the job would start as another operation.
    int start_as(int of_job, int operation) {
        const Operation& other = plant.operations[operation];
        if (!random.chance(parameters.keep_end)) return schedule[of_job].start;
        return other.last_begin(schedule.end(of_job), schedule.work_as(of_job, other) + other.cleaning);
    }

    // What the batch made before the trial or, if it is new or has another length since, the most that it can.
    double size_of(int of_job) const {
        const Job& before = schedule.before(of_job);
        bool is_as_before = before.operation == schedule[of_job].operation && before.work == schedule[of_job].work;
        return is_as_before ? draft.sizes.size_of(of_job) : schedule.operation(of_job).most_size(schedule[of_job].work);
    }

    // The batch at the focus if it runs at a rate, or NONE.
    int batch_at_a_rate() const {
        int found = batch();
        return found != NONE && schedule.operation(found).has_rate() ? found : NONE;
    }

    // Another batch of the job's task, on any unit, or NONE. Near ones are likelier.
    int other_batch_at_a_rate(int of_job) {
        int found = NONE, seen = 0;
        auto distance = [&](int other) { return std::abs(schedule[other].start - schedule[of_job].start); };
        for (int own : plant.tasks[schedule.operation(of_job).task].routes)
            for (int other = schedule.first(plant.routes[own].unit); schedule.exists(other);
                 other = schedule[other].next) {
                if (other == of_job || schedule.operation(other).route != own || !schedule.operation(other).has_rate())
                    continue;
                seen++;
                bool is_nearer = found == NONE || distance(other) < distance(found);
                if (random.chance(parameters.nearest_batch) ? is_nearer : random.below(seen) == 0) found = other;
            }
        return found;
    }

    // The batch keeps its start, or its end.
    void set_work(int of_job, int work) {
        const Operation& operation = schedule.operation(of_job);
        int end = operation.after(schedule[of_job].start, schedule[of_job].work);
        schedule.set_work(of_job, work);
        if (random.chance(parameters.keep_end))
            schedule.shift(of_job, operation.last_begin(end, schedule[of_job].work));
    }

    void add_size(int of_job, double more) {
        set_work(of_job, schedule.operation(of_job).work_for(size_of(of_job) + more));
    }

    // For a new batch. At a rate, it is as often full as not.
    double some_size(int operation) {
        const Operation& wanted = plant.operations[operation];
        return wanted.batch_max * (wanted.has_rate() ? std::min(1.0, 2 * random.uniform()) : 1);
    }

    // From 1 to `most`. Few are likelier than many.
    int some_steps(int most) { return 1 + int(random.uniform() * random.uniform() * random.uniform() * most); }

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
