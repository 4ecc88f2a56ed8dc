// The changes that annealing tries. To add one, write its file, list it here, and give it a weight in parameters.hpp.
#pragma once
#include "moves/change_own.hpp"
#include "moves/drop_service.hpp"
#include "moves/hand_over.hpp"
#include "moves/insert_batch.hpp"
#include "moves/insert_lot.hpp"
#include "moves/maintain.hpp"
#include "moves/merge_batches.hpp"
#include "moves/mix_modes.hpp"
#include "moves/move_amount.hpp"
#include "moves/move_chain.hpp"
#include "moves/move_own.hpp"
#include "moves/move_run.hpp"
#include "moves/move_service.hpp"
#include "moves/one_more_or_less.hpp"
#include "moves/reinsert_lot.hpp"
#include "moves/relocate.hpp"
#include "moves/remove_batch.hpp"
#include "moves/remove_lot.hpp"
#include "moves/reorder.hpp"
#include "moves/resize_batch.hpp"
#include "moves/resize_chain.hpp"
#include "moves/resize_work.hpp"
#include "moves/respeed.hpp"
#include "moves/retask.hpp"
#include "moves/reverse_runs.hpp"
#include "moves/service.hpp"
#include "moves/shift_band.hpp"
#include "moves/slide.hpp"
#include "moves/split_batch.hpp"
#include "moves/swap_periods.hpp"
#include "moves/swap_runs.hpp"
#include "moves/switch_mode.hpp"
#include "moves/trade_periods.hpp"
#include "moves/trade_tasks.hpp"
#include "moves/trade_units.hpp"

enum class Scope { SCHEDULE, PERIODS };

struct Move {
    const char* name;
    Scope scope;
    void (*apply)(Trial&);
    bool (*applies)(const Plant&);
};

template <class T, class Test>
bool any_of(const std::vector<T>& items, Test test) {
    return std::any_of(items.begin(), items.end(), test);
}

inline bool always(const Plant&) { return true; }

inline bool has_modes(const Plant& plant) {
    return any_of(plant.units, [](const Unit& unit) { return !unit.modes.empty(); });
}

inline bool can_mix_modes(const Plant& plant) {
    return any_of(plant.units, [](const Unit& unit) { return unit.mixes_modes && !unit.modes.empty(); });
}

inline bool has_parallel_units(const Plant& plant) {
    return any_of(plant.tasks, [](const Task& task) { return task.routes.size() > 1; });
}

inline bool has_shared_units(const Plant& plant) {
    return any_of(plant.units, [](const Unit& unit) { return unit.routes.size() > 1; });
}

inline bool has_chains(const Plant& plant) {
    return any_of(plant.states, [](const State& state) { return !state.makers.empty() && !state.users.empty(); });
}

inline bool has_rates(const Plant& plant) {
    return any_of(plant.units, [](const Unit& unit) { return unit.has_rates; });
}

inline bool has_wear(const Plant& plant) {
    return any_of(plant.operations, [](const Operation& own) { return own.is_maintenance() && !own.windows.empty(); });
}

inline bool has_linked_wear(const Plant& plant) { return plant.is_linked() && has_wear(plant); }

inline bool has_bands(const Plant& plant) {
    return any_of(plant.units, [](const Unit& unit) { return unit.has_bands; });
}

inline bool has_own_decisions(const Plant& plant) { return !plant.own_lines.empty(); }

inline constexpr Move MOVES[] = {
    {"insert_batch", Scope::SCHEDULE, insert_batch, always},
    {"remove_batch", Scope::SCHEDULE, remove_batch, always},
    {"retask", Scope::SCHEDULE, retask, has_shared_units},
    {"respeed", Scope::SCHEDULE, respeed, has_modes},
    {"reorder", Scope::SCHEDULE, reorder, always},
    {"relocate", Scope::SCHEDULE, relocate, always},
    {"hand_over", Scope::SCHEDULE, hand_over, has_parallel_units},
    {"move_run", Scope::SCHEDULE, move_run, always},
    {"swap_runs", Scope::SCHEDULE, swap_runs, always},
    {"reverse_runs", Scope::SCHEDULE, reverse_runs, has_shared_units},
    {"slide", Scope::SCHEDULE, slide, always},
    {"maintain", Scope::SCHEDULE, maintain, has_wear},
    {"service", Scope::SCHEDULE, service, has_linked_wear},
    {"drop_service", Scope::SCHEDULE, drop_service, has_linked_wear},
    {"move_service", Scope::SCHEDULE, move_service, has_linked_wear},
    {"insert_lot", Scope::SCHEDULE, insert_lot, has_chains},
    {"remove_lot", Scope::SCHEDULE, remove_lot, has_chains},
    {"reinsert_lot", Scope::SCHEDULE, reinsert_lot, always},
    {"resize_batch", Scope::SCHEDULE, resize_batch, has_rates},
    {"merge_batches", Scope::SCHEDULE, merge_batches, has_rates},
    {"split_batch", Scope::SCHEDULE, split_batch, has_rates},
    {"change_own", Scope::SCHEDULE, change_own, has_own_decisions},
    {"move_own", Scope::SCHEDULE, move_own, has_own_decisions},
    {"one_more_or_less", Scope::PERIODS, one_more_or_less, always},
    {"trade_tasks", Scope::PERIODS, trade_tasks, has_shared_units},
    {"trade_units", Scope::PERIODS, trade_units, has_parallel_units},
    {"trade_periods", Scope::PERIODS, trade_periods, has_shared_units},
    {"switch_mode", Scope::PERIODS, switch_mode, has_modes},
    {"mix_modes", Scope::PERIODS, mix_modes, can_mix_modes},
    {"shift_band", Scope::PERIODS, shift_band, has_bands},
    {"swap_periods", Scope::PERIODS, swap_periods, always},
    {"move_chain", Scope::PERIODS, move_chain, always},
    {"move_amount", Scope::PERIODS, move_amount, always},
    {"resize_chain", Scope::PERIODS, resize_chain, always},
    {"resize_work", Scope::PERIODS, resize_work, has_rates},
};
