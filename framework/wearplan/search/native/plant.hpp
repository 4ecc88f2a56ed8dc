// The plant in jobs, with the decisions and variables of the program that stand for them.
//
// Times are in steps. Planned periods count from 0, and the scheduled ones are not among them. In each struct, the
// fields below the blank line are worked out here.
#pragma once
#include "decisions.hpp"
#include "operation.hpp"

struct Flow {
    int state;
    double share;
};

struct Task {
    std::vector<Flow> inputs, outputs;  // of the states whose stock is counted
    int periods_before;                 // that a planned batch takes its inputs

    Ints routes, operations, in_all_bands;
};

// A task on a unit. `operations` has one for each mode, and `in_all_bands` has their other bands too.
struct Route {
    int unit, task;
    Ints operations, in_all_bands;
};

// A planned period's first job may begin in the period before. `rules` are the program's on the period's time, and
// `room` is what each allows with no such head start.
struct PeriodTime {
    int most_head_start;
    Ints rules;
    Reals room;
};

// One row of the LP that counts a balance. The level is `stock + overflow - backlog`, and `fixed` carries the part of
// the transfers that no size changes. Where batches may wait in their units, `stock` holds the overflow, and the
// `room_row` counts their `room`. All but the rows are variables of the LP, or NONE.
struct Count {
    int row, stock, overflow, backlog, fixed;
    int room_row, room;
};

// What time adds to a unit's wear `from` a step on. The schedule ends with so much in `reserve`.
struct Ageing {
    double per_step;
    int from;
    double reserve;
};

// How a unit's work reaches into the planned periods.
struct UnitTime {
    Ints leaving;        // the decisions of a timed batch that frees it at each step after the schedule
    bool spans_periods;  // a planned job may have a head start that is longer than itself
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
    UnitTime time;
    Ageing ageing;
    std::vector<Count> runs;  // each counts by how much a run that starts in its share of the schedule has enough

    int maintenance = NONE;
    Ints operations, routes, modes;
    int longest_changeover = 0;  // by which a wait outlasts the job before it
    bool has_setups = false, has_rates = false;
    bool is_linked = false;  // its wear or its time does not follow from the order of its own jobs alone
    bool has_bands = false;
    Ints hosts = {};     // the other units whose batches use it, or that its maintenance takes or stops
    Ints renewers = {};  // the other units whose maintenance renews it
    std::vector<std::pair<int, const Claim*>> worn_by = {};  // those whose maintenance wears it
    Ints kin = {};                                           // all that it is bound to in those two ways, with itself
    Ints serviced = {};                                      // the others whose maintenance bears on its batches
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
    int periods_in_quarantine;

    Ints makers, users;  // tasks
    Ints main_makers;    // those with no larger output
};

// `taken` is by the jobs that are under way, from step 0 until its step.
struct Resource {
    double capacity;
    std::vector<Supply> taken;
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
    // Where no count sees a timed batch's transfer, lines of `Program::sizes` do: by step, from the first that has one.
    int first_line;
    Ints arrival_lines, room_lines;

    bool has_tank = false, has_late = false;
};

// A job that every plan has, with a size from `least` to `most`. A `work` or a `lead` of 0 may be any.
struct Pin {
    int operation, start;
    double least, most;
    int work, lead;
    Ints bands;  // the operations that it may become
};

// A batch that is under way at time 0, and that is emptied at a step from `first` to `last`. It becomes a pinned job
// of an operation of its own, which only keeps the unit and gives room.
struct Leftover {
    int operation;
    double size;
    int end, first, last;
    std::vector<Release> releases;
};

// A component's own whole numbers that differ only in their time, in order. Each has its `peers`, which are the others
// that share a rule with it.
struct OwnLine {
    Ints decisions;
    std::vector<Ints> peers;
};

struct Plant {
    int steps, period_steps, periods;  // of the schedule, of one period, and how many are planned
    int last_moment;                   // at which a batch can be emptied
    int frozen_until;                  // no setup of a new job begins before it
    std::vector<Calendar> calendars;
    std::vector<Task> tasks;
    std::vector<Operation> operations;
    std::vector<Unit> units;
    std::vector<State> states;
    std::vector<Resource> resources;
    std::vector<Balance> balances;
    std::vector<Pin> pins;
    std::vector<Leftover> leftovers;
    std::vector<Reals> tariffs;  // each has, for every step, the sum of the prices before it
    std::vector<OwnLine> own_lines;
    Program program;

    std::vector<Route> routes = {};
    int most_transfers = 0, most_claims = 0;
    int given_operations = 0;                  // those of the leftovers come after them
    bool is_timed = false, has_waits = false;  // whether any operation is, or has a setup; whether any batch may wait

    bool is_linked() const { return most_claims > 0; }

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
