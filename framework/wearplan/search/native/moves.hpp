// The changes that annealing tries. To add one, write its file, list it here, and give it a weight in parameters.hpp.
#pragma once
#include "moves/hand_over.hpp"
#include "moves/insert_batch.hpp"
#include "moves/insert_lot.hpp"
#include "moves/maintain.hpp"
#include "moves/move_amount.hpp"
#include "moves/move_chain.hpp"
#include "moves/move_run.hpp"
#include "moves/one_more_or_less.hpp"
#include "moves/reinsert_lot.hpp"
#include "moves/relocate.hpp"
#include "moves/remove_batch.hpp"
#include "moves/remove_lot.hpp"
#include "moves/reorder.hpp"
#include "moves/resize_chain.hpp"
#include "moves/respeed.hpp"
#include "moves/retask.hpp"
#include "moves/reverse_runs.hpp"
#include "moves/slide.hpp"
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
};

inline constexpr Move MOVES[] = {
    {"insert_batch", Scope::SCHEDULE, insert_batch},
    {"remove_batch", Scope::SCHEDULE, remove_batch},
    {"retask", Scope::SCHEDULE, retask},
    {"respeed", Scope::SCHEDULE, respeed},
    {"reorder", Scope::SCHEDULE, reorder},
    {"relocate", Scope::SCHEDULE, relocate},
    {"hand_over", Scope::SCHEDULE, hand_over},
    {"move_run", Scope::SCHEDULE, move_run},
    {"swap_runs", Scope::SCHEDULE, swap_runs},
    {"reverse_runs", Scope::SCHEDULE, reverse_runs},
    {"slide", Scope::SCHEDULE, slide},
    {"maintain", Scope::SCHEDULE, maintain},
    {"insert_lot", Scope::SCHEDULE, insert_lot},
    {"remove_lot", Scope::SCHEDULE, remove_lot},
    {"reinsert_lot", Scope::SCHEDULE, reinsert_lot},
    {"one_more_or_less", Scope::PERIODS, one_more_or_less},
    {"trade_tasks", Scope::PERIODS, trade_tasks},
    {"trade_units", Scope::PERIODS, trade_units},
    {"trade_periods", Scope::PERIODS, trade_periods},
    {"switch_mode", Scope::PERIODS, switch_mode},
    {"swap_periods", Scope::PERIODS, swap_periods},
    {"move_chain", Scope::PERIODS, move_chain},
    {"move_amount", Scope::PERIODS, move_amount},
    {"resize_chain", Scope::PERIODS, resize_chain},
};
