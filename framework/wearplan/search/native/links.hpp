// Which batch feeds which, and which must empty a tank before another fills it, if stock goes first in, first out.
//
// The links only guide the moves. The LP has the last word, so it does no harm that they miss what is shipped.
#pragma once
#include "sizes.hpp"

struct Link {
    int maker, user;  // jobs. With no maker, it is a supply
    int state;
    int output;       // the state's place among the maker's outputs, or the supply's step
    bool feeds;       // the user cannot start before the release
    bool makes_room;  // the release cannot come before the user starts
    bool most_of_output, most_of_input;
};

class Links {
public:
    Links(const Plant& given, const Schedule& jobs, const Transfers& events, const Sizes& batches)
        : plant(given),
          schedule(jobs),
          transfers(events),
          sizes(batches),
          linked_jobs(given.states.size()),
          stale(count_of(given.states)) {}

    // Visits each link in which the job is the maker, and whose user still exists.
    template <class Visit>
    void each_as_maker(int job, Visit visit) const {
        if (job >= count_of(of_job)) return;
        for (const Link& link : of_job[job])
            if (link.maker == job && schedule.exists(link.user)) visit(link);
    }

    template <class Visit>
    void each_as_user(int job, Visit visit) const {
        if (job >= count_of(of_job)) return;
        for (const Link& link : of_job[job])
            if (link.user == job && link.maker != NONE && schedule.exists(link.maker)) visit(link);
    }

    // When the last supply comes that the job needs.
    int supplied_at(int job) const {
        int step = 0;
        if (job >= count_of(of_job)) return step;
        for (const Link& link : of_job[job])
            if (link.maker == NONE) step = std::max(step, link.output);
        return step;
    }

    // For the rest of this trial.
    void add(const Link& link) {
        of_job.resize(schedule.size());
        for (int job : {link.maker, link.user}) {
            of_job[job].push_back(link);
            added.push_back(job);
        }
    }

    // Call before a trial, for the links of the plan that was last kept.
    void refresh() {
        if (stale.items().empty()) return;
        of_job.resize(schedule.size());
        for (int state : stale.items()) relink(state);
        stale.clear();
    }

    // Call before `Transfers::keep`.
    void keep() {
        for (int balance : transfers.changed_balances())
            if (balance < count_of(plant.states) && !plant.states[balance].users.empty()) stale.insert(balance);
        undo();
    }

    void undo() {
        for (int job : added) of_job[job].pop_back();
        added.clear();
    }

private:
    static constexpr double TRACE = 1e-5;

    // `before` is all that arrived, or left, before it. One that waits in its unit `enters` the tank only later.
    struct Parcel {
        int step, job, output;
        double amount;
        int enters = step;
        double before = 0;
    };

    const Plant& plant;
    const Schedule& schedule;
    const Transfers& transfers;
    const Sizes& sizes;
    std::vector<std::vector<Link>> of_job;
    std::vector<Ints> linked_jobs;  // by state
    IndexSet stale;
    Ints added;
    std::vector<Parcel> arrivals, departures;

    void gather(int state) {
        const std::vector<Supply>& supplies = plant.states[state].supplies;
        auto supply = supplies.begin();
        arrivals.clear();
        departures.clear();
        for (const Event& event : transfers.of(state)) {
            for (; supply != supplies.end() && supply->step <= event.step; ++supply)
                arrivals.push_back({supply->step, NONE, supply->step, supply->amount});
            add_parcel(event);
        }
        for (std::vector<Parcel>* parcels : {&arrivals, &departures})
            for (size_t k = 1; k < parcels->size(); k++)
                (*parcels)[k].before = (*parcels)[k - 1].before + (*parcels)[k - 1].amount;
    }

    void add_parcel(const Event& event) {
        const std::vector<Transfer>& own = schedule.operation(event.job).transfers;
        const Transfer& transfer = own[event.transfer];
        if (transfer.when == Transfer::WHEN_EMPTIED) return;
        double amount = std::max(std::abs(transfer.per_size), transfer.room) * sizes.size_of(event.job);
        Parcel parcel{event.step, event.job, transfer.delay, amount};
        if (transfer.room > 0) parcel.enters = schedule.step_of(event.job, own[event.transfer + 1]);
        if (schedule.is_leftover(event.job))  // it is among the supplies too
            for (Parcel& supply : arrivals)
                if (supply.job == NONE && supply.step == event.step) supply.amount -= std::min(amount, supply.amount);
        (event.adds ? arrivals : departures).push_back(parcel);
    }

    void relink(int state) {
        for (int job : linked_jobs[state]) {
            auto is_old = [&](const Link& link) { return link.state == state; };
            of_job[job].erase(std::remove_if(of_job[job].begin(), of_job[job].end(), is_old), of_job[job].end());
        }
        linked_jobs[state].clear();
        gather(state);
        for (const std::vector<Parcel>* parcels : {&arrivals, &departures})
            for (const Parcel& parcel : *parcels)
                if (parcel.job != NONE) linked_jobs[state].push_back(parcel.job);

        each_overlap(0, [&](const Parcel& in, const Parcel& out, double passed) {
            if (in.step > out.step || (in.job == NONE && in.step == 0)) return;
            store({in.job, out.job, state, in.output, true, false, 2 * passed > in.amount, 2 * passed > out.amount});
        });
        if (std::isinf(plant.states[state].capacity)) return;
        each_overlap(plant.states[state].capacity, [&](const Parcel& in, const Parcel& out, double) {
            if (out.step <= in.enters && in.job != NONE && in.job != out.job)
                store({in.job, out.job, state, in.output, false, true, false, false});
        });
    }

    // Visits each arrival and departure that hold the same material, if departures count from `room` on.
    template <class Visit>
    void each_overlap(double room, Visit visit) const {
        auto out = departures.begin();
        for (auto in = arrivals.begin(); in != arrivals.end() && out != departures.end();) {
            double arrived = in->before + in->amount;
            double departed = room + out->before + out->amount;
            double overlap = std::min(arrived, departed) - std::max(in->before, room + out->before);
            if (overlap > TRACE) visit(*in, *out, overlap);
            if (arrived < departed)
                ++in;
            else
                ++out;
        }
    }

    void store(const Link& link) {
        if (link.maker != NONE) of_job[link.maker].push_back(link);
        of_job[link.user].push_back(link);
    }
};
