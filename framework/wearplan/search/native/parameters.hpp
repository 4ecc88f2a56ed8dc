// Every number that steers the moves. None depends on the plant. Most are chances, drawn anew at each use.
#pragma once
#include <map>
#include <string>

struct Parameters {
    // How often each move is drawn, beside the others for the same part of the plan. 0 switches it off.
    std::map<std::string, double> weights{
        // In the schedule:
        {"insert_batch", 1},
        {"remove_batch", 1},
        {"retask", 0.5},
        {"respeed", 2},
        {"reorder", 1.2},
        {"relocate", 1.5},
        {"hand_over", 2},
        {"move_run", 4},
        {"swap_runs", 2},
        {"reverse_runs", 0.3},
        {"slide", 0.5},
        {"maintain", 0.3},
        {"service", 2},
        {"drop_service", 1},
        {"move_service", 1},
        {"insert_lot", 1},
        {"remove_lot", 0.7},
        {"reinsert_lot", 1},
        {"resize_batch", 3},
        {"merge_batches", 1},
        {"split_batch", 1},
        {"change_own", 1},
        {"move_own", 1.5},
        // In the planned periods:
        {"one_more_or_less", 1},
        {"trade_tasks", 1},
        {"trade_units", 2},
        {"trade_periods", 1},
        {"switch_mode", 1},
        {"mix_modes", 0.5},
        {"shift_band", 1.5},
        {"swap_periods", 0.5},
        {"move_chain", 1.5},
        {"move_amount", 2},
        {"resize_chain", 0.5},
        {"resize_work", 2},
    };

    // A move that does well, or badly, is drawn up to so many times more, or less, often than its weight says.
    double adaptation = 4;

    // A trial makes up to so many moves, and goes on after each with these chances.
    int most_moves = 3;
    double again_in_schedule = 0.3, again_in_periods = 0.25;
    // Between moves the focus may go to another route: on the same unit, or else next in the recipe.
    double change_route = 0.6, stay_on_unit = 0.5;
    // It may also go to another step or period.
    double change_time = 0.3;
    // While demand is not met, so many trials begin by making some of what is missing.
    double aim_at_shortage = 0.2;
    // Early periods have the least stock to fall back on, and get more of the trials.
    double early_period = 0.15, later_than_first = 0.6;

    // Distances are 1, and one more for as long as their chance comes up.
    double further_period = 0.3, further_in_sequence = 0.3, further_batches = 0.25;

    // A job that moves takes with it those that feed it, use its output or make room in its tanks.
    double follow_links = 0.7;
    // Jobs that end within the scheduled period are then kept from running over.
    double keep_on_time = 0.8;
    // The jobs that a trial reaches start as early as they can, and may then go to an earlier period.
    double close_gaps = 0.25, cross_periods = 0.5;
    // A unit whose order changes has its maintenance put as late in it as the wear allows.
    double defer_maintenance = 0.3;
    // A new maintenance of a tool or a part replaces its nearest, and one that moves goes to another's stop.
    double replace_service = 0.7, share_stop = 0.4;
    // A run is one job, or else all of a task's batches in a row and not just one end of them. It may go on.
    double single_job = 0.25, whole_run = 0.7, several_runs = 0.15, further_in_run = 0.6;
    // It stays on its unit, goes beside a batch of its own task, and does not split the run that it meets.
    double same_unit = 0.4, join_own_task = 0.4, between_runs = 0.85;
    // A new batch goes after one of its own task.
    double extend_run = 0.3;
    // A new job starts as soon as its unit is free, and one that changes length keeps its end in place.
    double pack = 0.5, keep_end = 0.5;
    // A batch at a rate is cut to the time that it uses. Another, mostly the nearest, makes up for a change in its
    // size.
    double trim_work = 0.7, make_up_size = 0.5, nearest_batch = 0.7;
    // A batch that goes to another unit brings one back.
    double give_in_return = 0.5;
    // A batch that joins or leaves the schedule is taken from, or given to, the first planned period.
    double trade_with_next_period = 0.4;

    // A component's own whole number goes up where it is raised already, and one that moves joins another such.
    double raise_own_further = 0.3, join_own = 0.2;

    // A lot or chain follows the whole recipe. Otherwise it goes on at each link with the second chance.
    double whole_recipe = 0.6, next_link = 0.6;
    // A lot goes on to a task for which the state is only a by-product, and draws on stock that is left over.
    double through_by_product = 0.2, use_spare_stock = 0.7;
    // A new batch takes the best of so many operations or routes.
    int tournament = 3;

    // A changed period keeps its mode, where otherwise it takes the gentlest that fits.
    double keep_mode = 0.1;
    // Where modes may mix, the time that this leaves goes to running some batches in a gentler one.
    double ease_modes = 0.7;
    // The gentlest mode leaves time for a maintenance that the period had.
    double keep_maintenance_time = 0.7;
    // Maintenance goes early rather than take time from batches; if it does take time, the mode is chosen anew.
    double maintain_early = 0.5, hurry_for_maintenance = 0.5;
    // A batch that moves to another period also goes to another unit.
    double other_unit = 0.3;
    // Batches that go to another unit make as much, and an amount that moves is a full batch.
    double same_amount = 0.8, full_batch = 0.3;
    // A batch that is crowded out of a period looks for another place, unless the task's others have room for it.
    double rehome = 0.7, use_spare_size = 0.7;
    // A unit that would need a harsher mode for it will do as well as one that would not.
    double take_harsher_mode = 0.1;
    // So many are added at most, and each looks at so many of its task's routes.
    int most_rehomed = 10, most_routes = 4;
    // A new mode's spare time is filled, and periods are swapped on all units at once.
    double fill_period = 0.6, all_units = 0.1;

    // A trial is given up after so many pivots of the LP, or so many jobs put off for a rule.
    int most_pivots = 100, most_delays = 6;
    // The same goes for so many turns between the times of the jobs and the wear of the linked units.
    int most_retimings = 8;
};
