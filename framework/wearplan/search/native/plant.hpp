// What the moves know of the plant: its recipes and units, and which column of the program is which decision.
//
// Times are in steps. Planned periods count from 0, and the scheduled one is not among them.
#pragma once
#include "decisions.hpp"

struct Flow {
    int state;
    double share;
};

struct Task {
    std::vector<Flow> inputs, outputs;  // of the states whose stock is counted

    Ints routes, operations;
};

// A way to run a task on a unit. With no task, it is the unit's maintenance.
struct Operation {
    int unit, task;
    int mode;   // NONE where the task has no choice of modes on this unit
    int steps;  // for which the unit is busy
    double batch_min, batch_max;
    Ints releases;           // steps from the start to each output of the task
    Ints waits;              // least steps from its start to the start of each job of its unit, by `rank`
    Reals changeover_costs;  // after each batch of its unit, by `rank`; at the rank of maintenance, as the first
    Reals wear;              // at each of the unit's corners
    Ints starts, counts;     // decisions, by step and by planned period
    Ints sizes, amounts;     // variables of the LP, likewise

    int rank = 0;  // among the unit's operations and its maintenance
    int route = NONE, last_release = 0;
    double strain = 0;            // the largest wear
    Ints next_start, last_start;  // for each step, the nearest at which it may start; `steps` or NONE if there is none

    bool is_maintenance() const { return task == NONE; }
};

// A task on a unit, in any mode.
struct Route {
    int unit, task;
    Ints operations;
};

struct Unit {
    double wear_limit, wear_reset, wear_price;
    Reals initial_wear;  // at each corner of the uncertainty set; wear is worst at one of them
    int roundings;       // so many come before the corners. They must keep to the limit too, but have no price
    Ints open_steps;     // for batches, by planned period

    int maintenance = NONE;
    Ints operations, routes, modes;
};

struct Order {
    int due;        // a step, which may lie past the schedule
    int unshipped;  // a variable of the LP, or NONE
};

struct State {
    double initial, capacity;
    Ints end_stock, shortage, end_backlog;  // variables of the LP or NONE, by period from the scheduled one
    std::vector<Order> orders;

    Ints makers, users;  // tasks
    Ints main_makers;    // those with no larger output
};

// The fields below the blank line in each struct above are worked out here.
struct Plant {
    int steps, period_steps, periods;  // of the schedule, of one period, and how many are planned
    std::vector<Task> tasks;
    std::vector<Operation> operations;
    std::vector<Unit> units;
    std::vector<State> states;
    Program program;
    std::vector<Route> routes;

    Plant(int step_count, int period_length, int period_count, std::vector<Task> all_tasks,
          std::vector<Operation> all_operations, std::vector<Unit> all_units, std::vector<State> all_states,
          Program model)
        : steps(step_count),
          period_steps(period_length),
          periods(period_count),
          tasks(std::move(all_tasks)),
          operations(std::move(all_operations)),
          units(std::move(all_units)),
          states(std::move(all_states)),
          program(std::move(model)) {
        check();
        for (int t = 0; t < count_of(tasks); t++) index_task(t);
        for (int o = 0; o < count_of(operations); o++) index_operation(o);
        require(!routes.empty(), "the plant has no batch to run");
        for (const Unit& unit : units) require(unit.maintenance != NONE, "a unit lacks its maintenance");
        for (const Task& task : tasks) require(!task.routes.empty(), "a task has no operation");
        for (const Operation& operation : operations)
            require(operation.waits.size() == units[operation.unit].operations.size() + 1, "a wait is missing");
        for (const Operation& operation : operations)
            require(operation.is_maintenance() || operation.changeover_costs.size() == operation.waits.size(),
                    "a changeover's cost is missing");
    }

    int route_on(int unit, int task) const {
        for (int route : tasks[task].routes)
            if (routes[route].unit == unit) return route;
        return NONE;
    }

    // The place of `state` among the flows, which must hold it.
    static int place_of(const std::vector<Flow>& flows, int state) {
        int place = 0;
        while (flows[place].state != state) place++;
        return place;
    }

    static double share_of(const std::vector<Flow>& flows, int state) { return flows[place_of(flows, state)].share; }

private:
    void check() const {
        program.check();
        require(steps > 0 && period_steps > 0 && periods >= 0, "the plant has no time");
        auto require_line = [](const Ints& line, int length, int least, int count) {
            require(count_of(line) == length, "a list of columns has the wrong length");
            require_indexes(line, least, count, "a column is unknown");
        };
        for (const Operation& operation : operations) {
            require_indexes({operation.unit}, 0, count_of(units), "an operation's unit is unknown");
            require_indexes({operation.task}, NONE, count_of(tasks), "an operation's task is unknown");
            require_line(operation.starts, steps, 0, count_of(program.cost));
            require_line(operation.counts, periods, 0, count_of(program.cost));
            require(operation.steps > 0, "an operation takes no time");
            if (operation.is_maintenance()) continue;
            require_line(operation.sizes, steps, 0, program.lp.lines());
            require_line(operation.amounts, periods, 0, program.lp.lines());
            require(operation.batch_max > 0, "an operation has no size");
            require(operation.releases.size() == tasks[operation.task].outputs.size(), "a release is missing");
            require(operation.wear.size() == units[operation.unit].initial_wear.size(), "a corner is missing");
        }
        for (const Unit& unit : units)
            require(0 <= unit.roundings && unit.roundings < count_of(unit.initial_wear) &&
                        count_of(unit.open_steps) == periods,
                    "a unit is incomplete");
        for (const State& state : states)
            for (const Ints* line : {&state.end_stock, &state.shortage, &state.end_backlog})
                require_line(*line, periods + 1, NONE, program.lp.lines());
        for (const State& state : states)
            for (const Order& order : state.orders) {
                require_indexes({order.unshipped}, NONE, program.lp.lines(), "an order's variable is unknown");
                require_indexes({order.due}, 0, steps + period_steps * periods + 1,
                                "an order is due outside the horizon");
            }
        for (const Task& task : tasks)
            for (const auto* flows : {&task.inputs, &task.outputs})
                for (const Flow& flow : *flows)
                    require(0 <= flow.state && flow.state < count_of(states) && flow.share > 0, "a flow is not valid");
    }

    void index_task(int t) {
        double largest = 0;
        for (const Flow& output : tasks[t].outputs) largest = std::max(largest, output.share);
        for (const Flow& input : tasks[t].inputs) states[input.state].users.push_back(t);
        for (const Flow& output : tasks[t].outputs) {
            states[output.state].makers.push_back(t);
            if (output.share == largest) states[output.state].main_makers.push_back(t);
        }
    }

    void index_operation(int o) {
        Operation& operation = operations[o];
        Unit& unit = units[operation.unit];
        index_starts(operation);
        operation.rank = count_of(unit.operations) + (unit.maintenance != NONE);
        if (operation.is_maintenance()) {
            require(unit.maintenance == NONE, "a unit has two kinds of maintenance");
            unit.maintenance = o;
            return;
        }
        Task& task = tasks[operation.task];
        operation.route = route_on(operation.unit, operation.task);
        if (operation.route == NONE) {
            operation.route = count_of(routes);
            routes.push_back({operation.unit, operation.task, {}});
            unit.routes.push_back(operation.route);
            task.routes.push_back(operation.route);
        }
        routes[operation.route].operations.push_back(o);
        unit.operations.push_back(o);
        task.operations.push_back(o);
        if (operation.mode != NONE && !std::count(unit.modes.begin(), unit.modes.end(), operation.mode))
            unit.modes.push_back(operation.mode);
        operation.strain = *std::max_element(operation.wear.begin() + unit.roundings, operation.wear.end());
        for (int release : operation.releases) operation.last_release = std::max(operation.last_release, release);
    }

    void index_starts(Operation& operation) const {
        operation.next_start.assign(steps + 1, steps);
        operation.last_start.assign(steps, NONE);
        auto allowed = [&](int step) { return program.most[operation.starts[step]] > 0; };
        for (int step = steps - 1; step >= 0; step--)
            operation.next_start[step] = allowed(step) ? step : operation.next_start[step + 1];
        for (int step = 0, last = NONE; step < steps; step++)
            operation.last_start[step] = last = allowed(step) ? step : last;
    }
};
