// A chain is a run of tasks along the recipe. In a planned period, a batch can often change only with its chain.
#pragma once
#include "trial.hpp"

// Decides how far a chain or lot goes along the recipe, and through which tasks.
class Walk {
public:
    explicit Walk(Trial& given) : trial(given), whole(given.random.chance(given.parameters.whole_recipe)) {}

    void go_all_the_way() { whole = true; }
    bool goes_on() { return whole || trial.random.chance(trial.parameters.next_link); }

    // A task that makes the input, or NONE to stop here.
    int maker_of(const Flow& input) {
        const State& state = trial.plant.states[input.state];
        bool by_product = !state.makers.empty() && trial.random.chance(trial.parameters.through_by_product);
        const Ints& makers = by_product ? state.makers : state.main_makers;
        return makers.empty() || !goes_on() ? NONE : trial.random.pick(makers);
    }

    // A task that uses an output of `task`, or NONE to stop here.
    int user_of(const Flow& output, int task) {
        const State& state = trial.plant.states[output.state];
        bool main = std::count(state.main_makers.begin(), state.main_makers.end(), task) || state.capacity == 0;
        if (state.users.empty() || !(main || trial.random.chance(trial.parameters.through_by_product))) return NONE;
        return goes_on() ? trial.random.pick(state.users) : NONE;
    }

private:
    Trial& trial;
    bool whole;
};

class Chain {
public:
    struct Stage {
        int task;
        double ratio;  // of its amount to the first task's
        int later;     // by so many periods than the first task it is listed
    };

    // A chain that is `for_demand` goes from the task all the way upstream, and not downstream.
    Chain(Trial& given, int task, bool for_demand = false) : trial(given), walk(given) {
        stages[length++] = {task, 1, 0};
        if (for_demand) walk.go_all_the_way();
        upstream(stages[0]);
        if (!for_demand) downstream(stages[0]);
    }

    const Stage* begin() const { return stages; }
    const Stage* end() const { return stages + length; }

    // Adds or removes the batches that `change` more of the first task calls for, at every stage.
    void resize(int first_period, double change) {
        for (const Stage& stage : *this) {
            int period = first_period + stage.later;
            if (!trial.is_planned(period)) continue;
            double spare = spare_amount(trial, stage.task, period) - change * stage.ratio;
            for (int batches = 0; batches < MOST_BATCHES; batches++) {
                int route = change > 0 ? trial.free_route(stage.task, period) : trial.busy_route(stage.task, period);
                if (route == NONE) break;
                double size = batch_max(trial, route);
                if (trial.has_rate(route)) {
                    if (change > 0 ? spare < -TRACE : spare > TRACE) trial.periods.add_amount(route, period, -spare);
                    break;
                }
                if (change > 0 ? spare > -TRACE : spare < size - TRACE) break;
                trial.periods.change(route, period, change > 0 ? 1 : -1);
                spare += change > 0 ? size : -size;
            }
        }
    }

    // How much more the task's batches in this period could make.
    static double spare_amount(const Trial& trial, int task, int period) {
        double spare = 0;
        const Ints& operations = trial.plant.tasks[task].in_all_bands;
        for (auto o = operations.begin(); o != operations.end(); ++o) {
            int variable = trial.plant.operations[*o].amounts[period];
            auto shares_it = [&](int other) { return trial.plant.operations[other].amounts[period] == variable; };
            if (std::none_of(operations.begin(), o, shares_it))
                spare += trial.lp.upper(variable) - trial.lp.value(variable);
        }
        return spare;
    }

    static double batch_max(const Trial& trial, int route) {
        return trial.plant.operations[trial.plant.routes[route].operations[0]].batch_max;
    }

private:
    static constexpr int MOST_STAGES = 16, MOST_BATCHES = 4;
    static constexpr double TRACE = 1e-6;
    Trial& trial;
    Walk walk;
    Stage stages[MOST_STAGES];
    int length = 0;

    // From the period that lists a batch which makes the state, to the one that lists a batch of its `user`.
    int periods_through(int state, int user) const {
        return trial.plant.states[state].periods_in_quarantine + trial.plant.tasks[user].periods_before;
    }

    bool extend(int task, double ratio, int later) {
        auto same = [&](const Stage& stage) { return stage.task == task; };
        if (length == MOST_STAGES || std::any_of(begin(), end(), same)) return false;
        stages[length++] = {task, ratio, later};
        return true;
    }

    void upstream(Stage stage, int except = NONE) {
        for (const Flow& input : trial.plant.tasks[stage.task].inputs) {
            int maker = input.state == except ? NONE : walk.maker_of(input);
            if (maker == NONE) continue;
            double share = Plant::share_of(trial.plant.tasks[maker].outputs, input.state);
            int later = stage.later - periods_through(input.state, stage.task);
            if (extend(maker, stage.ratio * input.share / share, later)) upstream(stages[length - 1]);
        }
    }

    void downstream(Stage stage) {
        for (const Flow& output : trial.plant.tasks[stage.task].outputs) {
            int user = walk.user_of(output, stage.task);
            if (user == NONE) continue;
            double share = Plant::share_of(trial.plant.tasks[user].inputs, output.state);
            if (!extend(user, stage.ratio * output.share / share, stage.later + periods_through(output.state, user)))
                continue;
            Stage next = stages[length - 1];
            upstream(next, output.state);
            downstream(next);
        }
    }
};
