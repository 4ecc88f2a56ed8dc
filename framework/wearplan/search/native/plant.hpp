// The plant in jobs, with the decisions and variables of the program that stand for them.
//
// Times are in steps. Planned periods count from 0, and the scheduled ones are not among them. In each struct, the
// fields below the blank line are worked out here.
#pragma once
#include "decisions.hpp"

constexpr int NEVER = INT32_MAX / 2;

struct Flow {
    int state;
    double share;
};

struct Task {
    std::vector<Flow> inputs, outputs;  // of the states whose stock is counted

    Ints routes, operations;
};

// The steps at which a job may start.
struct Window {
    int first, last;
};

// A job holds `amount + per_size * size` of a resource, for so many steps from its start.
struct Hold {
    int resource;
    double amount, per_size;
    int steps;

    double least = 0;  // at the smallest size
    double needs = 0;  // `least`, with that of the job's holds on this resource that last as long or longer
};

// A job adds `amount + per_size * size` to a balance, so many steps after its start.
struct Transfer {
    int balance, delay;
    double per_size, amount;

    bool adds() const { return per_size > 0 || amount > 0; }
};

// A way to run a task on a unit. With no task, it is the unit's maintenance.
struct Operation {
    int unit, task;
    int mode;   // NONE where the task has no choice of modes on this unit
    int steps;  // for which the unit is busy
    double batch_min, batch_max;
    Ints releases;  // steps from the start to each output of the task
    std::vector<Hold> holds;
    std::vector<Window> windows;
    Ints waits;              // least steps from its start to the start of each job of its unit, by `rank`
    Reals changeover_costs;  // after each batch of its unit, by `rank`; at the rank of maintenance, as the first
    Reals wear;              // at each of the unit's vertices
    int first_own_step;      // each start from here on has its own entry in the next two; all before share the first
    Ints starts, sizes;      // decisions, and lines of `Program::sizes`
    Ints counts, amounts;    // by planned period: decisions, and variables of the LP

    int rank = 0;  // among the unit's operations and its maintenance
    int route = NONE, last_release = 0;
    double strain = 0;                // the largest wear
    std::vector<Transfer> transfers;  // its inputs, its outputs, and then what it takes and gives back of resources

    bool is_maintenance() const { return task == NONE; }
    int place_of(int start) const { return start < first_own_step ? 0 : 1 + start - first_own_step; }

    // The nearest allowed start from `step` on, or NEVER.
    int next_start(int step) const {
        auto window = std::partition_point(windows.begin(), windows.end(), [&](Window own) { return own.last < step; });
        return window == windows.end() ? NEVER : std::max(step, window->first);
    }

    // The nearest up to `step`, or NONE.
    int last_start(int step) const {
        auto after =
            std::partition_point(windows.begin(), windows.end(), [&](Window own) { return own.first <= step; });
        return after == windows.begin() ? NONE : std::min(step, std::prev(after)->last);
    }
};

// A task on a unit, in any mode.
struct Route {
    int unit, task;
    Ints operations;
};

// A planned period's first job may begin in the period before. `rules` are the program's on the period's time, and
// `room` is what each allows with no such head start.
struct PeriodTime {
    int most_head_start;
    Ints rules;
    Reals room;
};

struct Unit {
    double wear_limit, wear_reset, wear_price;
    Reals initial_wear;  // at each vertex of the uncertainty set; wear is worst at one of them
    int roundings;       // so many come before the vertices. They must keep to the limit too, but have no price
    bool worn_out;       // its first job is a maintenance
    Ints open_steps;     // for batches, by planned period
    bool mixes_modes;    // within a planned period
    // By planned period, or empty: the most that its batches add to the first measure before a booked maintenance.
    Reals wear_before_booking;
    std::vector<PeriodTime> period_times;  // or empty, if no job has a head start

    int maintenance = NONE;
    Ints operations, routes, modes;
    int longest_changeover = 0;  // by which a wait outlasts the job before it
};

struct Supply {
    int step;
    double amount;
};

struct Order {
    int due;        // a step, which may lie past the schedule
    int unshipped;  // a variable of the LP, or NONE
};

struct State {
    double capacity;
    std::vector<Supply> supplies;           // in order, with the opening stock at 0
    Ints end_stock, shortage, end_backlog;  // variables of the LP or NONE, by period from the last scheduled one
    std::vector<Order> orders;

    Ints makers, users;  // tasks
    Ints main_makers;    // those with no larger output
};

// `taken` is by the jobs that are under way, from step 0 until its step.
struct Resource {
    double capacity;
    std::vector<Supply> taken;
};

// One row of the LP that counts a balance. The level is `stock + overflow - backlog`, and `fixed` carries the part of
// the transfers that no size changes. All but the row are variables of the LP, or NONE.
struct Count {
    int row, stock, overflow, backlog, fixed;
};

// What an order ships late, by a checkpoint. The LP prices it as if it left at the step `earliest`.
struct LateShipment {
    int variable, earliest;
    double cost_per_step;
};

// A step at which a balance is counted, in the last of `counts`. The others are for the steps since the one before.
struct Checkpoint {
    int step;
    std::vector<Count> counts;
    std::vector<LateShipment> late;  // the dearest first
};

// The stock of each state, and then what is free of each resource. One with no checkpoints is not counted here.
struct Balance {
    std::vector<Checkpoint> checkpoints;
    bool is_exact;  // the level changes only at the checkpoints, and the LP's prices allow for how long it lasts

    bool has_tank = false, has_late = false;
};

// A job that every plan has, with a size from `least` to `most`.
struct Pin {
    int operation, start;
    double least, most;
};

struct Plant {
    int steps, period_steps, periods;  // of the schedule, of one period, and how many are planned
    std::vector<Task> tasks;
    std::vector<Operation> operations;
    std::vector<Unit> units;
    std::vector<State> states;
    std::vector<Resource> resources;
    std::vector<Balance> balances;
    std::vector<Pin> pins;
    Program program;

    std::vector<Route> routes = {};
    int most_transfers = 0;

    int route_on(int unit, int task) const {
        for (int route : tasks[task].routes)
            if (routes[route].unit == unit) return route;
        return NONE;
    }

    int wait(int first, int second) const { return operations[first].waits[operations[second].rank]; }

    // The place of `state` among the flows, which must hold it.
    static int place_of(const std::vector<Flow>& flows, int state) {
        int place = 0;
        while (flows[place].state != state) place++;
        return place;
    }

    static double share_of(const std::vector<Flow>& flows, int state) { return flows[place_of(flows, state)].share; }
};
