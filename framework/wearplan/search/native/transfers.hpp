// For each balance, what the scheduled jobs take and give, in order of time, and which row of the LP counts each.
//
// A level need be counted only where it could be at its lowest, or at its highest in a tank. So transfers are put in
// groups, with one row for each. The LP then depends on the order of the transfers and not on their times, and jobs
// that shift together leave it as it is.
#pragma once
#include "schedule.hpp"

struct Event {
    int step, job;
    int transfer;  // its place in the operation's
    int checkpoint, count;
    bool adds;
};

class Transfers {
public:
    using Events = std::vector<Event>;

    Transfers(const Plant& given, const Schedule& jobs)
        : plant(given),
          schedule(jobs),
          kept(given.balances.size()),
          now(given.balances.size()),
          changed(count_of(given.balances)),
          crowding(given.balances.size()) {}

    const Events& of(int balance) const { return changed.contains(balance) ? now[balance] : kept[balance]; }
    const Ints& changed_balances() const { return changed.items(); }
    // By balance, how many trials have been refused for want of rows.
    const Ints& crowded() const { return crowding; }

    // Follows the jobs that this trial has changed. False if a balance has too few rows for its groups.
    bool update() {
        for (int job : schedule.touched_jobs()) {
            if (!schedule.has_moved(job)) continue;
            if (int before = schedule.before(job).operation; before != NONE)
                for (const Transfer& transfer : plant.operations[before].transfers) open(transfer.balance);
            if (schedule.exists(job)) add_events(job);
        }
        for (int balance : changed.items()) {
            merge(balance);
            if (assign_counts(balance)) continue;
            crowding[balance]++;
            return false;
        }
        return true;
    }

    void keep() {
        for (int balance : changed.items()) kept[balance].swap(now[balance]);
        changed.clear();
    }

    void undo() { changed.clear(); }

private:
    struct Group {
        int first, count;  // its first event, and the count that it gets
    };

    const Plant& plant;
    const Schedule& schedule;
    std::vector<Events> kept, now;
    IndexSet changed;
    Ints crowding;
    Events fresh;
    std::vector<Group> groups;

    void open(int balance) {
        if (changed.insert(balance)) now[balance].clear();
    }

    void add_events(int job) {
        const std::vector<Transfer>& transfers = schedule.operation(job).transfers;
        for (int k = 0; k < count_of(transfers); k++) {
            open(transfers[k].balance);
            const std::vector<Checkpoint>& checkpoints = plant.balances[transfers[k].balance].checkpoints;
            int step = schedule.step_of(job, transfers[k]);
            if (step <= plant.steps || (!checkpoints.empty() && step <= checkpoints.back().step))
                now[transfers[k].balance].push_back({step, job, k, NONE, NONE, transfers[k].adds()});
        }
    }

    // A job that has only shifted remembers its count, so that it can stay there.
    void merge(int balance) {
        auto earlier = [](const Event& a, const Event& b) {
            return std::tie(a.step, a.job, a.transfer) < std::tie(b.step, b.job, b.transfer);
        };
        Events& events = now[balance];
        fresh.swap(events);
        events.clear();
        std::sort(fresh.begin(), fresh.end(), earlier);
        for (const Event& old : kept[balance]) {
            if (!schedule.has_moved(old.job)) continue;
            for (Event& event : fresh)
                if (event.job == old.job && event.transfer == old.transfer) {
                    event.checkpoint = old.checkpoint;
                    event.count = old.count;
                    break;
                }
        }
        auto next = fresh.begin();
        for (const Event& old : kept[balance]) {
            if (schedule.has_moved(old.job)) continue;
            for (; next != fresh.end() && earlier(*next, old); ++next) events.push_back(*next);
            events.push_back(old);
        }
        events.insert(events.end(), next, fresh.end());
    }

    bool assign_counts(int balance) {
        const std::vector<Checkpoint>& checkpoints = plant.balances[balance].checkpoints;
        Events& events = now[balance];
        auto checkpoint = checkpoints.begin();
        for (int first = 0, end = 0; first < count_of(events) && !checkpoints.empty(); first = end) {
            int step = events[first].step;
            int hint = events[first].checkpoint;
            bool stays = hint != NONE && checkpoints[hint].step >= step && (!hint || checkpoints[hint - 1].step < step);
            checkpoint = stays ? checkpoints.begin() + hint
                               : std::partition_point(checkpoint, checkpoints.end(),
                                                      [&](const Checkpoint& own) { return own.step < step; });
            while (end < count_of(events) && events[end].step <= checkpoint->step) end++;
            if (!assign_counts(balance, int(checkpoint - checkpoints.begin()), first, end)) return false;
        }
        return true;
    }

    // The events from `first` to before `end` are all that this checkpoint is the first to see.
    bool assign_counts(int balance, int place, int first, int end) {
        const std::vector<Checkpoint>& checkpoints = plant.balances[balance].checkpoints;
        Events& events = now[balance];
        int own = count_of(checkpoints[place].counts) - 1;
        find_groups(balance, checkpoints[place].step, first, end);
        if (count_of(groups) - 1 > own) return false;

        int since = place ? checkpoints[place - 1].step + 1 : 0;
        int last = count_of(groups) - 1;
        for (int g = 0; g < last; g++) {
            int64_t elapsed = events[groups[g].first].step - since;
            int wanted = int(elapsed * own / (checkpoints[place].step - since));
            for (int e = groups[g + 1].first - 1; e >= groups[g].first; e--)
                if (events[e].checkpoint == place) wanted = events[e].count;
            groups[g].count = std::clamp(wanted, g ? groups[g - 1].count + 1 : 0, own - (last - g));
        }
        groups[last].count = own;
        for (int g = 0; g <= last; g++)
            for (int e = groups[g].first; e < (g < last ? groups[g + 1].first : end); e++) {
                events[e].checkpoint = place;
                events[e].count = groups[g].count;
            }
        return true;
    }

    // The last group is the checkpoint's own, and may have no event. What else happens there may add or take.
    void find_groups(int balance, int checkpoint_step, int first, int end) {
        const Events& events = now[balance];
        bool has_tank = plant.balances[balance].has_tank;
        bool took = false, added = false;
        groups.assign(1, {first, NONE});
        for (int e = first;;) {
            int begins = e;
            int step = e < end ? events[e].step : checkpoint_step;
            bool takes = step == checkpoint_step, adds = takes;
            for (; e < end && events[e].step == step; e++) (events[e].adds ? adds : takes) = true;
            if ((took && adds) || (has_tank && added && takes)) groups.push_back({begins, NONE});
            if (step == checkpoint_step) return;
            took = takes;
            added = adds;
        }
    }
};
