// The module wearplan.search._native. Its types are in _native.pyi.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "annealer.hpp"
#include "plant_setup.hpp"
#include "released_gil.hpp"

namespace nb = nanobind;
using namespace nb::literals;

namespace {

template <class T>
using Array = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using IntArray = Array<int>;
using RealArray = Array<double>;
using WithoutGil = nb::call_guard<ReleasedGil>;

template <class T>
std::vector<T> copy(const Array<T>& array) {
    return {array.data(), array.data() + array.size()};
}

template <class T>
auto to_numpy(const std::vector<T>& values) {
    return nb::ndarray<nb::numpy, T, nb::ndim<1>>(const_cast<T*>(values.data()), {values.size()}).cast();
}

auto values_of(const Simplex& lp) {
    Reals values;
    for (int j = 0; j < lp.fixed_size(); j++) values.push_back(lp.value(j));
    return to_numpy(values);
}

void bind_program(nb::module_& module) {
    nb::class_<Sparse>(module, "Sparse")
        .def(
            "__init__",
            [](Sparse* self, IntArray starts, IntArray indexes, RealArray values, int width) {
                new (self) Sparse(copy(starts), copy(indexes), copy(values), width);
            },
            "starts"_a, "indexes"_a, "values"_a, "width"_a);

    nb::class_<Program>(module, "Program")
        .def(
            "__init__",
            [](Program* self, RealArray cost, IntArray least, IntArray most, const Sparse& indicators,
               const Sparse& rules, RealArray rule_lower, RealArray rule_upper, const Sparse& limits,
               RealArray limit_lower, RealArray limit_upper, const Sparse& limits_of_amount, RealArray amount_lower,
               RealArray amount_upper, const Sparse& amounts_of_variable, const Sparse& lp, RealArray lp_cost,
               IntArray basis, const Sparse& sizes, RealArray size_cost) {
                new (self) Program{copy(cost),
                                   copy(least),
                                   copy(most),
                                   indicators,
                                   rules,
                                   copy(rule_lower),
                                   copy(rule_upper),
                                   limits,
                                   copy(limit_lower),
                                   copy(limit_upper),
                                   limits_of_amount,
                                   copy(amount_lower),
                                   copy(amount_upper),
                                   amounts_of_variable,
                                   lp,
                                   copy(lp_cost),
                                   copy(basis),
                                   sizes,
                                   copy(size_cost)};
            },
            nb::kw_only(), "cost"_a, "least"_a, "most"_a, "indicators"_a, "rules"_a, "rule_lower"_a, "rule_upper"_a,
            "limits"_a, "limit_lower"_a, "limit_upper"_a, "limits_of_amount"_a, "amount_lower"_a, "amount_upper"_a,
            "amounts_of_variable"_a, "lp"_a, "lp_cost"_a, "basis"_a, "sizes"_a, "size_cost"_a);

    nb::class_<Simplex>(module, "Simplex")
        .def(
            "__init__",
            [](Simplex* self, const Sparse& columns, RealArray cost, IntArray basis) {
                new (self) Simplex(columns, copy(cost), copy(basis));
            },
            "columns"_a, "cost"_a, "basis"_a)
        .def(
            "set_bounds",
            [](Simplex& self, int variable, double lower, double upper) {
                require_indexes({variable}, 0, self.size(), "the variable is unknown");
                self.set_bounds(variable, lower, upper);
            },
            "variable"_a, "lower"_a, "upper"_a)
        .def("solve", &Simplex::solve, "cutoff"_a, "most_pivots"_a)
        .def("solve_anew", &Simplex::solve_anew)
        .def("keep", &Simplex::keep)
        .def("undo", &Simplex::undo)
        .def_prop_ro("objective", &Simplex::objective)
        .def("values", &values_of);
}

void bind_jobs(nb::module_& module) {
    using Flows = std::vector<Flow>;
    using Holds = std::vector<Hold>;
    using Releases = std::vector<Release>;
    nb::class_<Flow>(module, "Flow").def(nb::init<int, double>(), "state"_a, "share"_a);
    nb::class_<Task>(module, "Task")
        .def(nb::init<Flows, Flows, int>(), nb::kw_only(), "inputs"_a, "outputs"_a, "periods_before"_a);
    nb::class_<Window>(module, "Window").def(nb::init<int, int>(), "first"_a, "last"_a);
    nb::class_<Hold>(module, "Hold")
        .def(nb::init<int, double, double, int>(), "resource"_a, "amount"_a, "per_size"_a, "steps"_a);
    nb::class_<Charge>(module, "Charge")
        .def(nb::init<int, double, double, int, bool>(), "tariff"_a, "amount"_a, "per_size"_a, "steps"_a, "in_setup"_a);
    nb::class_<Release>(module, "Release").def(nb::init<int, int, bool>(), "work"_a, "quarantine"_a, "is_held"_a);
    nb::class_<Work>(module, "Work")
        .def(nb::init<int, int, int, double, double, double, bool, Ints>(), nb::kw_only(), "full"_a, "least"_a,
             "most"_a, "base"_a, "per_size"_a, "rounding"_a, "pauses"_a, "planned"_a);
    nb::class_<Setups>(module, "Setups")
        .def(nb::init<Ints, Reals, double, int, Holds>(), nb::kw_only(), "steps"_a, "costs"_a, "min_run"_a,
             "least_planned"_a, "holds"_a);
    nb::enum_<Claim::Role>(module, "Role")
        .value("WORKS", Claim::WORKS)
        .value("WATCHES", Claim::WATCHES)
        .value("RENEWS", Claim::RENEWS)
        .value("WEARS", Claim::WEARS)
        .value("STOPS", Claim::STOPS);
    nb::class_<Claim>(module, "Claim")
        .def(nb::init<int, Claim::Role, Reals, double>(), "unit"_a, "role"_a, "wear"_a, "cap"_a);
    nb::class_<Band>(module, "Band").def(nb::init<Ints, double>(), "all"_a, "yield_share"_a);
    nb::class_<JobTime>(module, "JobTime")
        .def(nb::init<int, int, int, bool>(), nb::kw_only(), "calendar"_a, "free_from"_a, "free_by"_a, "is_set_up"_a);
    nb::class_<Operation>(module, "Operation")
        .def(nb::init<int, int, int, Work, int, int, bool, double, double, Releases, Holds, std::vector<Charge>, Setups,
                      std::vector<Window>, Ints, Reals, Reals, std::vector<Claim>, Band, JobTime, int, Ints, Ints, Ints,
                      Ints>(),
             nb::kw_only(), "unit"_a, "task"_a, "mode"_a, "work"_a, "cleaning"_a, "longest_wait"_a, "is_timed"_a,
             "batch_min"_a, "batch_max"_a, "releases"_a, "holds"_a, "charges"_a, "setups"_a, "windows"_a,
             "changeover_steps"_a, "changeover_costs"_a, "wear"_a, "claims"_a, "band"_a, "time"_a, "first_own_step"_a,
             "starts"_a, "sizes"_a, "counts"_a, "amounts"_a);
    nb::class_<Pin>(module, "Pin")
        .def(nb::init<int, int, double, double, int, int, Ints>(), "operation"_a, "start"_a, "least"_a, "most"_a,
             "work"_a, "lead"_a, "bands"_a);
    nb::class_<Leftover>(module, "Leftover")
        .def(nb::init<int, double, int, int, int, Releases>(), "operation"_a, "size"_a, "end"_a, "first"_a, "last"_a,
             "releases"_a);
    nb::class_<Start>(module, "Start")
        .def(nb::init<int, int, int, int>(), "operation"_a, "step"_a, "work"_a = 0, "lead"_a = 0)
        .def_ro("operation", &Start::operation)
        .def_ro("step", &Start::step)
        .def_ro("work", &Start::work)
        .def_ro("lead", &Start::lead)
        .def_ro("wait", &Start::wait)
        .def_ro("size", &Start::size);
}

void bind_stock(nb::module_& module) {
    nb::class_<Supply>(module, "Supply").def(nb::init<int, double>(), "step"_a, "amount"_a);
    nb::class_<Order>(module, "Order").def(nb::init<int, int>(), nb::kw_only(), "due"_a, "unshipped"_a);
    nb::class_<State>(module, "State")
        .def(nb::init<double, std::vector<Supply>, Ints, Ints, Ints, std::vector<Order>, int>(), nb::kw_only(),
             "capacity"_a, "supplies"_a, "end_stock"_a, "shortage"_a, "end_backlog"_a, "orders"_a,
             "periods_in_quarantine"_a);
    nb::class_<Count>(module, "Count")
        .def(nb::init<int, int, int, int, int, int, int>(), "row"_a, "stock"_a, "overflow"_a, "backlog"_a, "fixed"_a,
             "room_row"_a, "room"_a);
    nb::class_<LateShipment>(module, "LateShipment")
        .def(nb::init<int, int, double>(), "variable"_a, "earliest"_a, "cost_per_step"_a);
    nb::class_<Checkpoint>(module, "Checkpoint")
        .def(nb::init<int, std::vector<Count>, std::vector<LateShipment>>(), "step"_a, "counts"_a, "late"_a);
    nb::class_<Balance>(module, "Balance")
        .def(nb::init<std::vector<Checkpoint>, bool, int, Ints, Ints>(), "checkpoints"_a, "is_exact"_a, "first_line"_a,
             "arrival_lines"_a, "room_lines"_a);
}

void bind_plant(nb::module_& module) {
    nb::class_<PeriodTime>(module, "PeriodTime")
        .def(nb::init<int, Ints, Reals>(), "most_head_start"_a, "rules"_a, "room"_a);
    nb::class_<UnitTime>(module, "UnitTime").def(nb::init<Ints, bool>(), nb::kw_only(), "leaving"_a, "spans_periods"_a);
    nb::class_<Ageing>(module, "Ageing")
        .def(nb::init<double, int, double>(), "per_step"_a, "first_step"_a, "reserve"_a);
    nb::class_<Unit>(module, "Unit")
        .def(nb::init<double, double, double, Reals, int, bool, Ints, bool, Reals, std::vector<PeriodTime>, UnitTime,
                      Ageing, std::vector<Count>>(),
             nb::kw_only(), "wear_limit"_a, "wear_reset"_a, "wear_price"_a, "initial_wear"_a, "roundings"_a,
             "worn_out"_a, "open_steps"_a, "mixes_modes"_a, "wear_before_booking"_a, "period_times"_a, "time"_a,
             "ageing"_a, "runs"_a);
    nb::class_<Resource>(module, "Resource").def(nb::init<double, std::vector<Supply>>(), "capacity"_a, "taken"_a);
    nb::class_<OwnLine>(module, "OwnLine").def(nb::init<Ints, std::vector<Ints>>(), "decisions"_a, "peers"_a);
    nb::class_<Plant>(module, "Plant")
        .def(
            "__init__",
            [](Plant* self, int steps, int period_steps, int periods, int last_moment, int frozen_until,
               const std::vector<Ints>& calendars, const std::vector<Task>& tasks,
               const std::vector<Operation>& operations, const std::vector<Unit>& units,
               const std::vector<State>& states, const std::vector<Resource>& resources,
               const std::vector<Balance>& balances, const std::vector<Pin>& pins,
               const std::vector<Leftover>& leftovers, const std::vector<Reals>& tariffs,
               const std::vector<OwnLine>& own_lines, const Program& program) {
                Plant plant{steps,       period_steps, periods,
                            last_moment, frozen_until, std::vector<Calendar>(calendars.begin(), calendars.end()),
                            tasks,       operations,   units,
                            states,      resources,    balances,
                            pins,        leftovers,    tariffs,
                            own_lines,   program};
                PlantSetup::complete(plant);
                new (self) Plant(std::move(plant));
            },
            nb::kw_only(), "steps"_a, "period_steps"_a, "periods"_a, "last_moment"_a, "frozen_until"_a, "calendars"_a,
            "tasks"_a, "operations"_a, "units"_a, "states"_a, "resources"_a, "balances"_a, "pins"_a, "leftovers"_a,
            "tariffs"_a, "own_lines"_a, "program"_a);
}

void bind_parameters(nb::module_& module) {
    nb::class_<Parameters>(module, "Parameters")
        .def(nb::init<>())
        .def_rw("weights", &Parameters::weights)
        .def_rw("raise_own_further", &Parameters::raise_own_further)
        .def_rw("join_own", &Parameters::join_own)
        .def_rw("adaptation", &Parameters::adaptation)
        .def_rw("take_harsher_mode", &Parameters::take_harsher_mode)
        .def_rw("most_routes", &Parameters::most_routes)
        .def_rw("most_moves", &Parameters::most_moves)
        .def_rw("again_in_schedule", &Parameters::again_in_schedule)
        .def_rw("again_in_periods", &Parameters::again_in_periods)
        .def_rw("change_route", &Parameters::change_route)
        .def_rw("stay_on_unit", &Parameters::stay_on_unit)
        .def_rw("change_time", &Parameters::change_time)
        .def_rw("aim_at_shortage", &Parameters::aim_at_shortage)
        .def_rw("early_period", &Parameters::early_period)
        .def_rw("later_than_first", &Parameters::later_than_first)
        .def_rw("further_period", &Parameters::further_period)
        .def_rw("further_in_sequence", &Parameters::further_in_sequence)
        .def_rw("further_batches", &Parameters::further_batches)
        .def_rw("follow_links", &Parameters::follow_links)
        .def_rw("keep_on_time", &Parameters::keep_on_time)
        .def_rw("close_gaps", &Parameters::close_gaps)
        .def_rw("cross_periods", &Parameters::cross_periods)
        .def_rw("defer_maintenance", &Parameters::defer_maintenance)
        .def_rw("replace_service", &Parameters::replace_service)
        .def_rw("share_stop", &Parameters::share_stop)
        .def_rw("single_job", &Parameters::single_job)
        .def_rw("whole_run", &Parameters::whole_run)
        .def_rw("several_runs", &Parameters::several_runs)
        .def_rw("further_in_run", &Parameters::further_in_run)
        .def_rw("same_unit", &Parameters::same_unit)
        .def_rw("join_own_task", &Parameters::join_own_task)
        .def_rw("between_runs", &Parameters::between_runs)
        .def_rw("extend_run", &Parameters::extend_run)
        .def_rw("pack", &Parameters::pack)
        .def_rw("keep_end", &Parameters::keep_end)
        .def_rw("trim_work", &Parameters::trim_work)
        .def_rw("make_up_size", &Parameters::make_up_size)
        .def_rw("nearest_batch", &Parameters::nearest_batch)
        .def_rw("give_in_return", &Parameters::give_in_return)
        .def_rw("trade_with_next_period", &Parameters::trade_with_next_period)
        .def_rw("whole_recipe", &Parameters::whole_recipe)
        .def_rw("next_link", &Parameters::next_link)
        .def_rw("through_by_product", &Parameters::through_by_product)
        .def_rw("use_spare_stock", &Parameters::use_spare_stock)
        .def_rw("tournament", &Parameters::tournament)
        .def_rw("keep_mode", &Parameters::keep_mode)
        .def_rw("ease_modes", &Parameters::ease_modes)
        .def_rw("keep_maintenance_time", &Parameters::keep_maintenance_time)
        .def_rw("maintain_early", &Parameters::maintain_early)
        .def_rw("hurry_for_maintenance", &Parameters::hurry_for_maintenance)
        .def_rw("other_unit", &Parameters::other_unit)
        .def_rw("same_amount", &Parameters::same_amount)
        .def_rw("full_batch", &Parameters::full_batch)
        .def_rw("rehome", &Parameters::rehome)
        .def_rw("use_spare_size", &Parameters::use_spare_size)
        .def_rw("most_rehomed", &Parameters::most_rehomed)
        .def_rw("fill_period", &Parameters::fill_period)
        .def_rw("all_units", &Parameters::all_units)
        .def_rw("most_pivots", &Parameters::most_pivots)
        .def_rw("most_delays", &Parameters::most_delays)
        .def_rw("most_retimings", &Parameters::most_retimings);
}

void bind_annealer(nb::module_& module) {
    nb::class_<Counters>(module, "Counters")
        .def_ro("tried", &Counters::tried)
        .def_ro("accepted", &Counters::accepted)
        .def_ro("improved", &Counters::improved);

    nb::class_<Snapshot>(module, "Snapshot")
        .def_ro("cost", &Snapshot::cost)
        .def("jobs", [](const Snapshot& self) { return self.jobs; })
        .def_ro("emptied", &Snapshot::emptied)
        .def("values", [](const Snapshot& self) { return to_numpy(self.values); })
        .def("amounts", [](const Snapshot& self) { return to_numpy(self.amounts); })
        .def("overflow_surcharges", [](const Snapshot& self) { return to_numpy(self.overflow_surcharges); });

    using Jobs = std::vector<Start>;
    nb::class_<Annealer>(module, "Annealer")
        .def(nb::init<const Plant&, const Parameters&, uint64_t>(), "plant"_a, "parameters"_a, "seed"_a,
             nb::keep_alive<1, 2>())
        .def(
            "begin",
            [](Annealer& self, const Jobs& jobs, const IntArray& values) { return self.begin(jobs, copy(values)); },
            "jobs"_a, "values"_a, WithoutGil())
        .def(
            "set_prices",
            [](Annealer& self, const IntArray& variables, const RealArray& prices, const IntArray& discounted) {
                self.set_prices(copy(variables), copy(prices), copy(discounted));
            },
            "variables"_a, "prices"_a, "discounted"_a, WithoutGil())
        .def(
            "adopt", [](Annealer& self, const Jobs& jobs, const IntArray& values) { self.adopt(jobs, copy(values)); },
            "jobs"_a, "values"_a, WithoutGil())
        .def("tidy", &Annealer::tidy, "seconds"_a, WithoutGil())
        .def("run", &Annealer::run, nb::kw_only(), "trials"_a, "seconds"_a, "temperature"_a, "schedule_share"_a,
             "time_price"_a, WithoutGil())
        .def_prop_ro("cost", &Annealer::cost)
        .def_prop_ro("best_cost", [](const Annealer& self) { return self.best().cost; })
        .def("best", [](const Annealer& self) { return self.best(); })
        .def("current", &Annealer::current)
        .def("crowded", [](const Annealer& self) { return to_numpy(self.crowded()); })
        .def("amounts", [](const Annealer& self) { return values_of(self.lp()); })
        .def("counters", &Annealer::counters);
}

}  // namespace

NB_MODULE(_native, module) {
    nb::set_leak_warnings(false);  // a lane may still hold its annealer when Python ends
    bind_program(module);
    bind_jobs(module);
    bind_stock(module);
    bind_plant(module);
    bind_parameters(module);
    bind_annealer(module);
}
