// What the moves know of the plant: which column is which decision, and how the units wear.
#pragma once
#include <algorithm>

#include "arrays.hpp"

struct Operation {
    int unit, route, mode, steps;  // mode is -1 where the task has no choice of modes on this unit
    Ints start, count;             // columns, by step and by planned period
    Reals wear;                    // at each of the unit's corners
    double strain = 0;             // the largest of those
};

// A task on a unit, in any mode.
struct Route {
    int unit, task;
    Ints operations;
};

struct Unit {
    int maintenance_steps, free_from;
    bool wears;
    double limit, reset, price;
    Reals initial;  // at each corner of the uncertainty set; wear is worst at one of them
    Ints start, planned, operations, routes, modes;
};

struct Plant {
    int steps, periods;  // periods counts the planned ones
    bool has_own_rules;  // from model components
    std::vector<Operation> operations;
    std::vector<Route> routes;
    std::vector<Unit> units;
    std::vector<Ints> routes_of_task;

    Plant(const Arrays& in)
        : steps(int(in.number("steps"))),
          periods(int(in.number("periods"))),
          has_own_rules(in.number("has_own_rules")) {
        auto line = [&](const char* name, int at, int width) {
            return Ints(in.raw(name) + at * width, in.raw(name) + (at + 1) * width);
        };
        const double *initial = in.raw("initial_wear"), *wear = in.raw("wear");
        for (int corners : in.ints("corners")) {
            int u = int(units.size());
            auto own = [&](const char* name) { return in.raw(name)[u]; };
            units.push_back({int(own("maintenance_steps")),
                             int(own("free_from")),
                             own("wears") > 0,
                             own("wear_limit") + 1e-7,
                             own("reset"),
                             own("wear_price"),
                             Reals(initial, initial + corners),
                             line("maintenance_start", u, steps),
                             line("planned_maintenance", u, periods),
                             {},
                             {},
                             {}});
            initial += corners;
        }
        for (int u : in.ints("unit_of")) {
            int o = int(operations.size()), task = int(in.raw("task_of")[o]), mode = int(in.raw("mode_of")[o]),
                route = -1;
            Unit& unit = units[u];
            for (int r : unit.routes)
                if (routes[r].task == task) route = r;
            if (route < 0) {
                route = int(routes.size());
                routes.push_back({u, task, {}}), unit.routes.push_back(route);
                if (task >= int(routes_of_task.size())) routes_of_task.resize(task + 1);
                routes_of_task[task].push_back(route);
            }
            routes[route].operations.push_back(o), unit.operations.push_back(o);
            if (mode >= 0 && !std::count(unit.modes.begin(), unit.modes.end(), mode)) unit.modes.push_back(mode);
            operations.push_back({u, route, mode, int(in.raw("busy_steps")[o]), line("batch_start", o, steps),
                                  line("batch_count", o, periods), Reals(wear, wear + unit.initial.size())});
            for (double w : operations[o].wear) operations[o].strain = std::max(operations[o].strain, w);
            wear += unit.initial.size();
        }
    }
};
