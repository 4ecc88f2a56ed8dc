// Checks a plant as it comes from Python, and works out the fields that follow from the others.
#pragma once
#include "linked_units.hpp"
#include "transfer_lists.hpp"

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
        for (const Reals& tariff : plant.tariffs) require(!tariff.empty(), "a tariff has no step");
        for (const OwnLine& line : plant.own_lines) {
            require(!line.decisions.empty(), "a line of decisions is empty");
            require_line(line.decisions, count_of(line.peers), 0, count_of(plant.program.cost));
            for (const Ints& peers : line.peers)
                require_indexes(peers, 0, count_of(plant.program.cost), "a decision's peer is unknown");
        }
        for (const Leftover& leftover : plant.leftovers) {
            require_indexes({leftover.operation}, 0, count_of(plant.operations), "a leftover's operation is unknown");
            require(0 <= leftover.end && leftover.end <= leftover.first && leftover.first <= leftover.last &&
                        leftover.releases.size() == plant.operations[leftover.operation].releases.size(),
                    "a leftover is not valid");
        }
        for (const Pin& pin : plant.pins) {
            require_indexes({pin.operation}, 0, count_of(plant.operations), "a pin's operation is unknown");
            require_indexes({pin.start}, 0, plant.steps, "a pin lies outside the schedule");
            require_indexes(pin.bands, 0, count_of(plant.operations), "a pin's band is unknown");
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
        require_indexes(unit.time.leaving, 0, count_of(plant.program.cost), "a column is unknown");
        for (const Count& count : unit.runs) check(count);
    }

    void check(const Operation& operation) const {
        int decisions = count_of(plant.program.cost);
        int places = 1 + plant.steps - operation.first_own_step;
        require_indexes({operation.unit}, 0, count_of(plant.units), "an operation's unit is unknown");
        require_indexes({operation.task}, NONE, count_of(plant.tasks), "an operation's task is unknown");
        const Work& work = operation.work;
        require(0 < work.least && work.least <= work.most && work.most <= work.full && places > 0,
                "an operation takes no time");
        require(operation.cleaning >= 0 && operation.longest_wait >= 0, "an operation's times are below 0");
        require(!operation.has_rate() || work.per_size > 0, "an operation lacks its rate");
        require_line(work.planned, operation.has_rate() ? plant.periods : 0, 0, decisions);
        require_line(operation.starts, places, 0, decisions);
        require_line(operation.counts, plant.periods, 0, decisions);
        int earliest = 0;
        for (Window window : operation.windows) {
            require(earliest <= window.first && window.first <= window.last && window.last < plant.steps,
                    "an operation's windows are out of order");
            earliest = window.last + 1;
        }
        for (const auto* holds : {&operation.holds, &operation.setups.holds})
            for (const Hold& hold : *holds)
                require_indexes({hold.resource}, 0, count_of(plant.resources), "a resource is unknown");
        for (const Charge& charge : operation.charges)
            require_indexes({charge.tariff}, 0, count_of(plant.tariffs), "a tariff is unknown");
        require_indexes({operation.time.calendar}, 0, count_of(plant.calendars), "a calendar is unknown");
        check_links(operation);
        if (operation.is_maintenance()) return;
        require_line(operation.sizes, places, 0, plant.program.sizes.lines());
        require_line(operation.amounts, plant.periods, 0, variables());
        require(operation.batch_max > 0, "an operation has no size");
        require(operation.releases.size() == plant.tasks[operation.task].outputs.size(), "a release is missing");
        require(operation.wear.size() == plant.units[operation.unit].initial_wear.size(), "a vertex is missing");
    }

    void check_links(const Operation& operation) const {
        require(!operation.band.all.empty(), "an operation has no band");
        require_indexes(operation.band.all, 0, count_of(plant.operations), "a band is unknown");
        for (int other : operation.band.all)
            require(plant.operations[other].claims.size() == operation.claims.size(), "bands differ in their claims");
        require(!operation.is_linked() || operation.claims[0].unit == operation.unit, "a first claim is not its own");
        for (const Claim& claim : operation.claims) {
            require_indexes({claim.unit}, 0, count_of(plant.units), "a claim's unit is unknown");
            require(claim.wear.empty() || claim.wear.size() == plant.units[claim.unit].initial_wear.size(),
                    "a vertex is missing");
        }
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
            for (const Count& count : checkpoint.counts) check(count);
            for (const LateShipment& late : checkpoint.late)
                require_indexes({late.variable}, 0, variables(), "a shipment's variable is unknown");
        }
        require(before == NONE || before >= plant.steps, "a balance is not counted at the schedule's end");
        for (const Ints* lines : {&balance.arrival_lines, &balance.room_lines})
            require_indexes(*lines, 0, plant.program.sizes.lines(), "a balance's line is unknown");
    }

    void check(const Count& count) const {
        require_indexes({count.row}, 0, plant.program.lp.width(), "a count's row is unknown");
        require_indexes({count.room_row}, NONE, plant.program.lp.width(), "a count's row is unknown");
        require_indexes({count.stock, count.overflow, count.backlog, count.fixed, count.room}, NONE, variables(),
                        "a count's variable is unknown");
    }

    void index() {
        plant.given_operations = count_of(plant.operations);
        for (int t = 0; t < count_of(plant.tasks); t++) index_task(t);
        for (int o = 0; o < count_of(plant.operations); o++) index_operation(o);
        require(!plant.routes.empty(), "the plant has no batch to run");
        for (const Unit& unit : plant.units) require(unit.maintenance != NONE, "a unit lacks its maintenance");
        for (const Task& task : plant.tasks) require(!task.routes.empty(), "a task has no operation");
        for (Operation& operation : plant.operations) {
            index_waits(operation);
            index_holds(operation.holds, operation.batch_min);
            index_holds(operation.setups.holds, 0);
        }
        for (const Leftover& leftover : plant.leftovers) add(leftover);
        index_links(plant);
        for (Operation& operation : plant.operations) {
            operation.transfers = transfers_of(plant, operation);
            plant.most_transfers = std::max(plant.most_transfers, count_of(operation.transfers));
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
        operation.steps = operation.work.full + operation.cleaning;
        operation.calendar = &plant.calendars[operation.time.calendar];
        operation.last_emptied = plant.last_moment;
        unit.has_setups |= operation.has_setup();
        unit.has_rates |= operation.has_rate();
        plant.is_timed |= operation.is_timed || operation.has_setup();
        plant.has_waits |= operation.longest_wait > 0;
        if (operation.is_maintenance()) {
            require(unit.maintenance == NONE, "a unit has two kinds of maintenance");
            unit.maintenance = o;
            return;
        }
        Task& task = plant.tasks[operation.task];
        operation.route = plant.route_on(operation.unit, operation.task);
        if (operation.route == NONE) {
            operation.route = count_of(plant.routes);
            plant.routes.push_back({operation.unit, operation.task, {}, {}});
            unit.routes.push_back(operation.route);
            task.routes.push_back(operation.route);
        }
        if (o == freshest_to_plan(operation.band.all)) {
            plant.routes[operation.route].operations.push_back(o);
            task.operations.push_back(o);
        }
        plant.routes[operation.route].in_all_bands.push_back(o);
        task.in_all_bands.push_back(o);
        unit.operations.push_back(o);
        unit.has_bands |= operation.band.all.size() > 1;
        if (operation.mode != NONE && !std::count(unit.modes.begin(), unit.modes.end(), operation.mode))
            unit.modes.push_back(operation.mode);
        operation.strain = *std::max_element(operation.wear.begin() + unit.roundings, operation.wear.end());
        for (const Release& release : operation.releases)
            operation.last_release = std::max(operation.last_release, release.work + release.quarantine);
    }

    // A maintained unit may be too worn for the first.
    int freshest_to_plan(const Ints& bands) const {
        for (int o : bands)
            for (int count : plant.operations[o].counts)
                if (plant.program.most[count] > 0) return o;
        return bands[0];
    }

    void index_waits(Operation& operation) {
        Unit& unit = plant.units[operation.unit];
        size_t ranks = unit.operations.size() + 1;
        require(operation.changeover_steps.size() == ranks, "a wait is missing");
        require(operation.is_maintenance() || operation.changeover_costs.size() == ranks,
                "a changeover's cost is missing");
        require(operation.setups.steps.size() == operation.setups.costs.size() &&
                    (!operation.has_setup() || operation.setups.steps.size() == ranks),
                "a setup is missing");
        for (int steps : operation.changeover_steps) {
            operation.waits.push_back(operation.work.full + std::max(steps, operation.cleaning));
            unit.longest_changeover = std::max(unit.longest_changeover, steps - operation.cleaning * !plant.has_waits);
        }
    }

    static void index_holds(std::vector<Hold>& holds, double least_size) {
        for (Hold& hold : holds) hold.least = hold.amount + hold.per_size * least_size;
        for (Hold& hold : holds)
            for (const Hold& other : holds)
                if (other.resource == hold.resource && other.steps >= hold.steps) hold.needs += other.least;
    }

    void add(const Leftover& leftover) {
        Operation rest = plant.operations[leftover.operation];
        int work = rest.work.pauses ? rest.calendar->before(leftover.end) : leftover.end;
        rest.work = {work, work, work, 0, 0, 0, rest.work.pauses, {}};
        rest.longest_wait = leftover.last - leftover.end;
        rest.emptied_from = leftover.first;
        rest.releases = leftover.releases;
        rest.charges.clear();
        rest.holds.clear();
        rest.setups = {};
        rest.windows = {{0, 0}};
        rest.strain = 0;
        std::fill(rest.wear.begin(), rest.wear.end(), 0);
        for (Claim& claim : rest.claims) claim = {claim.unit, claim.role, {}, INFINITY};
        rest.band.all = {count_of(plant.operations)};
        plant.pins.push_back({count_of(plant.operations), 0, leftover.size, leftover.size, 0, 0, rest.band.all});
        plant.operations.push_back(rest);
    }
};
