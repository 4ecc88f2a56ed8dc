// Simulated annealing over a plan's whole-number decisions, with the amounts of every trial set by an exact LP.
//
// One call is a short spell at one temperature. It keeps no state, so threads can call it side by side.
#include <chrono>

#include "moves.hpp"

namespace {

using Clock = std::chrono::steady_clock;

// Shortage and overflow may be priced below their penalty, so that the search can pass through them.
struct Discounts {
    Ints variables;
    Reals discount;
    double* seen;

    Discounts(const Arrays& in) : variables(in.ints("soft")), discount(in.reals("discount")), seen(in.raw("seen")) {}

    double total(const Simplex& lp) const {
        double sum = 0;
        for (size_t k = 0; k < variables.size(); k++) sum += discount[k] * std::max(0.0, lp.value(variables[k]) - 1e-6);
        return sum;
    }

    void count(const Simplex& lp) {
        for (size_t k = 0; k < variables.size(); k++) seen[k] += lp.value(variables[k]) > 1e-5;
    }
};

// Takes over as much of an earlier plan as the rules allow, whatever it costs.
void adopt(Draft& draft, const Ints& wish) {
    auto settle = [&] {
        bool valid = draft.within(INFINITY);
        valid ? draft.keep() : draft.undo();
        return valid;
    };
    for (int u = 0; u < int(draft.plant.units.size()); u++) {
        const Unit& unit = draft.plant.units[u];
        Jobs wanted = draft.jobs_in(wish, u);
        draft.edit(u) = wanted;
        for (int at = 0; at < int(draft.jobs[u].size()); at++) draft.make_room(u, at);
        if (!settle())
            for (const Job& job : wanted) {
                draft.edit(u).push_back(job);
                int at = int(draft.jobs[u].size()) - 1;
                if (at)
                    draft.jobs[u][at].start =
                        std::max(job.start, draft.jobs[u][at - 1].start + draft.steps_of(u, draft.jobs[u][at - 1]));
                draft.make_room(u, at), settle();
            }
        for (int p = 0; p < draft.plant.periods; p++) {
            Ints counts;
            int mode = NONE, mixed = false;
            for (int route : unit.routes) {
                counts.push_back(0);
                for (int o : draft.plant.routes[route].operations)
                    if (int batches = wish[draft.plant.operations[o].count[p]], own = draft.plant.operations[o].mode;
                        batches) {
                        counts.back() += batches;
                        if (own != NONE) mixed |= mode != NONE && mode != own, mode = own;
                    }
            }
            draft.plan(u, p, counts, mixed ? NONE : mode), settle();
        }
    }
}

bool spell(const Arrays& in) {
    auto began = Clock::now();
    auto elapsed = [&] { return std::chrono::duration<double>(Clock::now() - began).count(); };
    double seconds = in.number("seconds"), temperature = in.number("temperature"), patience = in.number("patience");
    Draft draft(in);
    if (!draft.decisions.lp.solve_fully([&] { return elapsed() > patience; })) return false;
    draft.keep();
    if (Ints wish = in.ints("wish"); !wish.empty()) adopt(draft, wish);
    Moves moves(draft, in.number("hurry"));
    draft.decisions.lp.patience = int(in.number("pivots"));
    Discounts discounts(in);
    Ints best = draft.decisions.x;
    double best_cost = draft.total() + discounts.total(draft.decisions.lp), share = in.number("schedule_share");
    double rounds = 0, spent[2] = {}, setup = elapsed();
    for (double now = setup; now < setup + seconds && now < patience; rounds++) {
        bool schedule = !draft.plant.periods || spent[1] < share * (spent[0] + spent[1]);
        for (int trial = 0; trial < 16; trial++) {
            double cutoff = draft.total() - temperature * std::log(draft.random.uniform());
            schedule ? moves.in_schedule() : moves.in_periods();
            if (!draft.within(cutoff)) {
                draft.undo();
                continue;
            }
            draft.keep();
            if (draft.total() < best_cost - 1e-6)
                if (double cost = draft.total() + discounts.total(draft.decisions.lp); cost < best_cost - 1e-6)
                    best_cost = cost, best = draft.decisions.x;
        }
        discounts.count(draft.decisions.lp);
        spent[schedule] += elapsed() - now, now = elapsed();
    }
    std::copy(best.begin(), best.end(), in.raw("best"));
    std::copy(draft.decisions.x.begin(), draft.decisions.x.end(), in.raw("values"));
    double report[] = {best_cost, rounds, setup};
    std::copy(std::begin(report), std::end(report), in.raw("report"));
    return true;
}

}  // namespace

// Returns 1 if it ran, and 0 if the starting plan's amounts could not be solved or memory ran out.
extern "C" int anneal(int count, const char* const* names, double* const* data, const int64_t* sizes) {
    try {
        return spell({count, names, data, sizes});
    } catch (const std::exception&) {
        return 0;
    }
}
