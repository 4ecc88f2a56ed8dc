// A lot is a chain in the schedule: batches that pass their material from one to the next.
#pragma once
#include "chain.hpp"

class Lot {
public:
    Lot(Trial& given, bool trades) : trial(given), walk(given), trades_with_next_period(trades) {}

    // Removes the batch, and those that run mostly for its sake or on its output.
    void remove(int job) {
        jobs[length++] = job;
        auto include = [&](bool wanted, int other) {
            if (wanted && !trial.schedule.is_leftover(other) && length < MOST_JOBS &&
                std::count(jobs, jobs + length, other) == 0 && walk.goes_on())
                jobs[length++] = other;
        };
        for (int k = 0; k < length; k++) {
            trial.draft.links.each_as_user(jobs[k],
                                           [&](const Link& link) { include(link.most_of_output, link.maker); });
            trial.draft.links.each_as_maker(jobs[k], [&](const Link& link) { include(link.most_of_input, link.user); });
        }
        for (; length; length--) {
            int task = trial.schedule.operation(jobs[length - 1]).task;
            trial.schedule.remove(jobs[length - 1]);
            if (trades_with_next_period) trial.plan_one_more(task, 0);
        }
    }

    // Adds a batch of about `size` near the focus, with those that feed it and those that take its output.
    // One that is `for_demand` is fed all the way, and its output is left alone.
    void insert(int task, double size, bool for_demand) {
        trial.draft.timing.follows_links = true;
        if (for_demand) walk.go_all_the_way();
        int job = add(task, size, NONE, trial.step, trial.random.sign());
        feed(job, fitted(job, size), NONE);
        if (!for_demand) pass_on(job, fitted(job, size));
    }

private:
    static constexpr int MOST_JOBS = 20, MOST_PER_LINK = 3;
    static constexpr double TRACE = 1e-6;
    Trial& trial;
    Walk walk;
    bool trades_with_next_period;
    int jobs[MOST_JOBS] = {}, length = 0;

    double fitted(int job, double size) const {
        const Operation& operation = trial.schedule.operation(job);
        return std::max(operation.batch_min, std::min(size, operation.batch_max));
    }

    const Task& task_of(int job) const { return trial.plant.tasks[trial.schedule.operation(job).task]; }

    bool may_add(int task) const {
        auto same = [&](int job) { return trial.schedule.operation(job).task == task; };
        return task != NONE && length < MOST_JOBS && std::none_of(jobs, jobs + length, same);
    }

    // The start nearest to `start`, going in the given `way`, at which the operation's unit is idle. NONE if none is.
    int idle_start(const Operation& operation, int work, int start, int way) const {
        const Schedule& schedule = trial.schedule;
        int job = way > 0 ? schedule.first(operation.unit) : schedule.last(operation.unit);
        for (; schedule.exists(job); job = way > 0 ? schedule[job].next : schedule[job].previous) {
            int after = schedule.ready_for(job, operation);
            int before = schedule.last_start_before(job, operation, work);
            if (before < start && start < after) start = way > 0 ? after : before;
        }
        int last_arrival = start + operation.last_release - (operation.work.full - work);
        bool may_run_over = operation.is_timed && trial.plant.periods;  // it may be too long for any schedule
        return start >= 0 && (may_run_over ? start < trial.plant.steps : last_arrival <= trial.plant.steps) ? start
                                                                                                            : NONE;
    }

    // Adds a batch of about `size` that starts at `step`, or whose `output` arrives then. It looks for idle time in the
    // given `way`, and where there is none, the other jobs will make room.
    int add(int task, double size, int output, int step, int way) {
        int best = NONE, best_start = 0, least_distance = INT32_MAX;
        for (int tries = 0; tries < trial.parameters.tournament && least_distance > 0; tries++) {
            int o = trial.random.pick(trial.plant.tasks[task].operations);
            const Operation& operation = trial.plant.operations[o];
            int work = operation.work_for(size);
            int wanted = output == NONE ? step : operation.last_start_for(output, step, work);
            int start = idle_start(operation, work, wanted, way);
            int distance = start == NONE ? trial.plant.steps + operation.steps : std::abs(start - wanted);
            if (distance >= least_distance) continue;
            least_distance = distance;
            best = o;
            best_start = start == NONE ? wanted : start;
        }
        if (trades_with_next_period) trial.plan_one_less(task, 0);
        return jobs[length++] = trial.schedule.add(best, best_start, trial.plant.operations[best].work_for(size));
    }

    void link(int maker, int user, int state, double amount) {
        bool no_room = trial.plant.states[state].capacity < amount - TRACE;
        int output = Plant::place_of(task_of(maker).outputs, state);
        trial.draft.links.add({maker, user, state, output, true, no_room, true, true});
    }

    void feed(int job, double size, int except) {
        for (const Flow& input : task_of(job).inputs) {
            const State& state = trial.plant.states[input.state];
            double missing = size * input.share;
            double unneeded = missing - trial.schedule.operation(job).batch_min * input.share;
            bool in_stock = trial.value(state.end_stock[0]) >= missing;
            if (input.state == except || (in_stock && trial.random.chance(trial.parameters.use_spare_stock))) continue;
            int maker = walk.maker_of(input);
            if (!may_add(maker)) continue;
            int output = Plant::place_of(trial.plant.tasks[maker].outputs, input.state);
            double share = trial.plant.tasks[maker].outputs[output].share;
            // The feeders are found first, so that the walk upstream may pass through each task once for them all.
            int first = length;
            double most = 0;
            do {
                int feeder = add(maker, missing / share, output, trial.schedule[job].start, -1);
                double made = fitted(feeder, missing / share) * share;
                link(feeder, job, input.state, made);
                missing -= made;
                most = std::max(most, made);
            } while (missing > (state.capacity < most ? unneeded : 0) + TRACE && length < MOST_JOBS &&
                     length - first < MOST_PER_LINK);
            feed(jobs[length - 1], (size * input.share - missing) / share, NONE);
        }
    }

    void pass_on(int job, double size) {
        const std::vector<Flow>& outputs = task_of(job).outputs;
        for (size_t k = 0; k < outputs.size(); k++) {
            int user = walk.user_of(outputs[k], trial.schedule.operation(job).task);
            if (!may_add(user)) continue;
            int arrival =
                trial.schedule.operation(job).arrival(int(k), trial.schedule[job].start, trial.schedule[job].work);
            if (trial.schedule.operation(job).is_timed && arrival >= trial.plant.steps && trial.plant.periods) continue;
            double amount = size * outputs[k].share;
            double wanted = amount / Plant::share_of(trial.plant.tasks[user].inputs, outputs[k].state);
            int next = add(user, wanted, NONE, arrival, 1);
            double next_size = fitted(next, wanted);
            link(job, next, outputs[k].state, amount);
            feed(next, next_size, outputs[k].state);
            pass_on(next, next_size);
        }
    }
};
