// Checks a plant as it comes from Python, and works out the fields that follow from the others.
#pragma once
#include "plant.hpp"

class PlantSetup {
public:
    static void complete(Plant& plant) {
        PlantSetup setup(plant);
        setup.check();
        setup.index();
    }

private:
    Plant& plant;

    explicit PlantSetup(Plant& given) : plant(given) {}

    int variables() const { return plant.program.lp.lines(); }

    static void require_line(const Ints& line, int length, int least, int count) {
        require(count_of(line) == length, "a list of columns has the wrong length");
        require_indexes(line, least, count, "a column is unknown");
    }

    void check() const {
        plant.program.check();
        require(plant.steps > 0 && plant.period_steps > 0 && plant.periods >= 0, "the plant has no time");
        require(plant.balances.size() == plant.states.size() + plant.resources.size(), "a balance is missing");
        for (const Task& task : plant.tasks)
            for (const auto* flows : {&task.inputs, &task.outputs})
                for (const Flow& flow : *flows)
                    require(0 <= flow.state && flow.state < count_of(plant.states) && flow.share > 0,
                            "a flow is not valid");
        for (const Unit& unit : plant.units) check(unit);
        for (const Operation& operation : plant.operations) check(operation);
        for (const State& state : plant.states) check(state);
        for (const Balance& balance : plant.balances) check(balance);
        for (const Pin& pin : plant.pins) {
            require_indexes({pin.operation}, 0, count_of(plant.operations), "a pin's operation is unknown");
            require_indexes({pin.start}, 0, plant.steps, "a pin lies outside the schedule");
        }
    }

    void check(const Unit& unit) const {
        auto is_by_period = [&](int count) { return count == 0 || count == plant.periods; };
        require(0 <= unit.roundings && unit.roundings < count_of(unit.initial_wear), "a unit lacks its wear");
        require(count_of(unit.open_steps) == plant.periods && is_by_period(count_of(unit.wear_before_booking)) &&
                    is_by_period(count_of(unit.period_times)),
                "a unit lacks a period");
        for (const PeriodTime& time : unit.period_times)
            require_line(time.rules, count_of(time.room), 0, plant.program.rules.width());
    }

    void check(const Operation& operation) const {
        int decisions = count_of(plant.program.cost);
        int places = 1 + plant.steps - operation.first_own_step;
        require_indexes({operation.unit}, 0, count_of(plant.units), "an operation's unit is unknown");
        require_indexes({operation.task}, NONE, count_of(plant.tasks), "an operation's task is unknown");
        require(operation.steps > 0 && places > 0, "an operation takes no time");
        require_line(operation.starts, places, 0, decisions);
        require_line(operation.counts, plant.periods, 0, decisions);
        int earliest = 0;
        for (Window window : operation.windows) {
            require(earliest <= window.first && window.first <= window.last && window.last < plant.steps,
                    "an operation's windows are out of order");
            earliest = window.last + 1;
        }
        for (const Hold& hold : operation.holds)
            require_indexes({hold.resource}, 0, count_of(plant.resources), "a resource is unknown");
        if (operation.is_maintenance()) return;
        require_line(operation.sizes, places, 0, plant.program.sizes.lines());
        require_line(operation.amounts, plant.periods, 0, variables());
        require(operation.batch_max > 0, "an operation has no size");
        require(operation.releases.size() == plant.tasks[operation.task].outputs.size(), "a release is missing");
        require(operation.wear.size() == plant.units[operation.unit].initial_wear.size(), "a vertex is missing");
    }

    void check(const State& state) const {
        for (const Ints* line : {&state.end_stock, &state.shortage, &state.end_backlog})
            require_line(*line, plant.periods + 1, NONE, variables());
        for (const Order& order : state.orders) {
            require_indexes({order.unshipped}, NONE, variables(), "an order's variable is unknown");
            require_indexes({order.due}, 0, plant.steps + plant.period_steps * plant.periods + 1,
                            "an order is due outside the horizon");
        }
        require(!state.supplies.empty() && state.supplies[0].step == 0, "a state lacks its opening stock");
    }

    void check(const Balance& balance) const {
        int before = NONE;
        for (const Checkpoint& checkpoint : balance.checkpoints) {
            require(checkpoint.step > before && !checkpoint.counts.empty(), "a checkpoint is not valid");
            before = checkpoint.step;
            for (const Count& count : checkpoint.counts) {
                require_indexes({count.row}, 0, plant.program.lp.width(), "a count's row is unknown");
                require_indexes({count.stock, count.overflow, count.backlog, count.fixed}, NONE, variables(),
                                "a count's variable is unknown");
            }
            for (const LateShipment& late : checkpoint.late)
                require_indexes({late.variable}, 0, variables(), "a shipment's variable is unknown");
        }
        require(before == NONE || before == plant.steps, "a balance is not counted at the schedule's end");
    }

    void index() {
        for (int t = 0; t < count_of(plant.tasks); t++) index_task(t);
        for (int o = 0; o < count_of(plant.operations); o++) index_operation(o);
        require(!plant.routes.empty(), "the plant has no batch to run");
        for (const Unit& unit : plant.units) require(unit.maintenance != NONE, "a unit lacks its maintenance");
        for (const Task& task : plant.tasks) require(!task.routes.empty(), "a task has no operation");
        for (Operation& operation : plant.operations) {
            index_waits(operation);
            index_holds(operation);
            list_transfers(operation);
        }
        for (Balance& balance : plant.balances)
            for (const Checkpoint& checkpoint : balance.checkpoints) {
                balance.has_tank |= checkpoint.counts[0].overflow != NONE;
                balance.has_late |= !checkpoint.late.empty();
            }
    }

    void index_task(int t) {
        const Task& task = plant.tasks[t];
        double largest = 0;
        for (const Flow& output : task.outputs) largest = std::max(largest, output.share);
        for (const Flow& input : task.inputs) plant.states[input.state].users.push_back(t);
        for (const Flow& output : task.outputs) {
            plant.states[output.state].makers.push_back(t);
            if (output.share == largest) plant.states[output.state].main_makers.push_back(t);
        }
    }

    void index_operation(int o) {
        Operation& operation = plant.operations[o];
        Unit& unit = plant.units[operation.unit];
        operation.rank = count_of(unit.operations) + (unit.maintenance != NONE);
        if (operation.is_maintenance()) {
            require(unit.maintenance == NONE, "a unit has two kinds of maintenance");
            unit.maintenance = o;
            return;
        }
        Task& task = plant.tasks[operation.task];
        operation.route = plant.route_on(operation.unit, operation.task);
        if (operation.route == NONE) {
            operation.route = count_of(plant.routes);
            plant.routes.push_back({operation.unit, operation.task, {}});
            unit.routes.push_back(operation.route);
            task.routes.push_back(operation.route);
        }
        plant.routes[operation.route].operations.push_back(o);
        unit.operations.push_back(o);
        task.operations.push_back(o);
        if (operation.mode != NONE && !std::count(unit.modes.begin(), unit.modes.end(), operation.mode))
            unit.modes.push_back(operation.mode);
        operation.strain = *std::max_element(operation.wear.begin() + unit.roundings, operation.wear.end());
        for (int release : operation.releases) operation.last_release = std::max(operation.last_release, release);
    }

    void index_waits(const Operation& operation) {
        Unit& unit = plant.units[operation.unit];
        require(operation.waits.size() == unit.operations.size() + 1, "a wait is missing");
        require(operation.is_maintenance() || operation.changeover_costs.size() == operation.waits.size(),
                "a changeover's cost is missing");
        for (int wait : operation.waits)
            unit.longest_changeover = std::max(unit.longest_changeover, wait - operation.steps);
    }

    static void index_holds(Operation& operation) {
        for (Hold& hold : operation.holds) hold.least = hold.amount + hold.per_size * operation.batch_min;
        for (Hold& hold : operation.holds)
            for (const Hold& other : operation.holds)
                if (other.resource == hold.resource && other.steps >= hold.steps) hold.needs += other.least;
    }

    void list_transfers(Operation& operation) {
        if (operation.is_maintenance()) return;
        const Task& task = plant.tasks[operation.task];
        for (const Flow& input : task.inputs) operation.transfers.push_back({input.state, 0, -input.share, 0});
        for (size_t k = 0; k < task.outputs.size(); k++)
            operation.transfers.push_back({task.outputs[k].state, operation.releases[k], task.outputs[k].share, 0});
        for (const Hold& hold : operation.holds) {
            int balance = count_of(plant.states) + hold.resource;
            if (plant.balances[balance].checkpoints.empty()) continue;
            for (const Checkpoint& checkpoint : plant.balances[balance].checkpoints)
                for (const Count& count : checkpoint.counts) require(count.fixed != NONE, "a count has no fixed part");
            operation.transfers.push_back({balance, 0, -hold.per_size, -hold.amount});
            operation.transfers.push_back({balance, hold.steps, hold.per_size, hold.amount});
        }
        plant.most_transfers = std::max(plant.most_transfers, count_of(operation.transfers));
    }
};
