// The whole-number decisions of a plan, as columns of the model's matrix, with every change open to undoing.
#pragma once
#include "simplex.hpp"

// The model, sorted by what each row does. A row that holds decisions alone is a rule. Any other row limits one
// amount, given the decisions. Amounts that have the same effect (a task in several modes) share a variable of the LP.
// A scheduled batch's size gets its variable only when there is such a batch, from a line of `sizes`.
struct Program {
    Reals cost;
    Ints least, most;
    Sparse indicators;  // by decision: the others that are 1 just while it, or one like it, is above 0
    Sparse rules;       // by decision
    Reals rule_lower, rule_upper;

    Sparse limits;  // by decision: a limit says `lower <= amount + decisions' part <= upper`
    Reals limit_lower, limit_upper;
    Sparse limits_of_amount;
    Reals amount_lower, amount_upper;
    Sparse amounts_of_variable;

    Sparse lp;  // by variable
    Reals lp_cost;
    Ints basis;
    Sparse sizes;
    Reals size_cost;

    void check() const {
        auto all_are = [](int size, std::initializer_list<int> others) {
            return std::all_of(others.begin(), others.end(), [&](int other) { return other == size; });
        };
        require(all_are(count_of(cost), {count_of(least), count_of(most), rules.lines(), limits.lines()}),
                "the program's decisions differ in number");
        require(all_are(count_of(cost), {indicators.lines(), indicators.width()}), "an indicator is no decision");
        require(all_are(rules.width(), {count_of(rule_lower), count_of(rule_upper)}),
                "the program's rules differ in number");
        require(all_are(limits.width(), {count_of(limit_lower), count_of(limit_upper), limits_of_amount.width()}),
                "the program's limits differ in number");
        require(all_are(limits_of_amount.lines(),
                        {count_of(amount_lower), count_of(amount_upper), amounts_of_variable.width()}),
                "the program's amounts differ in number");
        require(amounts_of_variable.lines() == lp.lines(), "the program's variables differ in number");
        require(sizes.lines() == count_of(size_cost) && sizes.width() == lp.width(), "the sizes do not fit the LP");
    }
};

class Decisions {
public:
    Simplex lp;

    explicit Decisions(const Program& given)
        : lp(given.lp, given.lp_cost, given.basis),
          program(given),
          now(given.cost.size()),
          kept(given.cost.size()),
          members(given.cost.size()),
          is_indicator(given.cost.size()),
          rule_activity(given.rules.width()),
          limit_activity(given.limits.width()),
          variable_of_limit(given.limits.width(), NONE),
          changed(count_of(given.cost)),
          stale(lp.size()) {
        for (int variable = 0; variable < lp.size(); variable++) {
            program.amounts_of_variable.each(variable, [&](int amount, double) {
                program.limits_of_amount.each(amount, [&](int limit, double) { variable_of_limit[limit] = variable; });
            });
            if (program.amounts_of_variable.length(variable)) stale.insert(variable);
        }
        for (int j = 0; j < count_of(now); j++)
            program.indicators.each(j, [&](int indicator, double) { is_indicator[indicator] = true; });
        require_indexes(variable_of_limit, 0, lp.size(), "a limit of the program is on no amount");
    }

    int operator[](int j) const { return now[j]; }
    int was(int j) const { return kept[j]; }
    int least(int j) const { return program.least[j]; }
    int most(int j) const { return program.most[j]; }
    double activity(int rule) const { return rule_activity[rule]; }
    bool usable(int j) const { return program.most[j] > 0; }
    const Ints& values() const { return now; }
    int64_t work() const { return assigned; }
    double total() const { return own_cost + lp.objective(); }

    // An indicator is not set. It follows its decisions.
    void set(int j, int value) {
        int change = value - now[j];
        if (!change || is_indicator[j]) return;
        assign(j, value);
        program.indicators.each(j, [&](int indicator, double) {
            members[indicator] += change;
            assign(indicator, members[indicator] > 0);
        });
    }

    void add(int j, int change) { set(j, now[j] + change); }

    // Whether decision j is within its bounds, and every rule that it is in holds.
    bool holds(int j) const {
        bool fine = program.least[j] <= now[j] && now[j] <= program.most[j];
        program.rules.each(j, [&](int rule, double) {
            fine &= rule_activity[rule] <= program.rule_upper[rule] + TOLERANCE;
            fine &= rule_activity[rule] >= program.rule_lower[rule] - TOLERANCE;
        });
        return fine;
    }

    // The nearest value with which its rules would hold, as the other decisions are. There may be none.
    int nearest_allowed(int j) const {
        double least = program.least[j] - now[j], most = program.most[j] - now[j];
        program.rules.each(j, [&](int rule, double entry) {
            double low = (program.rule_lower[rule] - TOLERANCE - rule_activity[rule]) / entry;
            double high = (program.rule_upper[rule] + TOLERANCE - rule_activity[rule]) / entry;
            least = std::max(least, std::ceil(std::min(low, high)));
            most = std::min(most, std::floor(std::max(low, high)));
        });
        return least > most ? now[j] : now[j] + int(std::clamp(0.0, least, most));
    }

    bool all_hold() const {
        for (int j = 0; j < count_of(now); j++)
            if (!holds(j)) return false;
        return true;
    }

    bool changes_hold() const {
        auto is_fine = [&](int j) { return now[j] == kept[j] || holds(j); };
        return std::all_of(changed.items().begin(), changed.items().end(), is_fine);
    }

    bool have_changed() const {
        return std::any_of(changed.items().begin(), changed.items().end(), [&](int j) { return now[j] != kept[j]; });
    }

    // Whether, with the best amounts, the plan costs at most `cutoff`.
    bool solve(double cutoff, int most_pivots) { return pass_on_limits() && lp.solve(cutoff - own_cost, most_pivots); }

    // Solves for the amounts from nothing, and keeps the decisions. False if there are no such amounts.
    bool settle() {
        bool solved = pass_on_limits() && lp.solve_anew();
        keep();
        return solved;
    }

    void keep() {
        for (int j : changed.items()) kept[j] = now[j];
        changed.clear();
        trail.keep();
        lp.keep();
    }

    void undo() {
        for (size_t k = 0; k < changed.items().size(); k++) set(changed.items()[k], kept[changed.items()[k]]);
        changed.clear();
        trail.undo();
        lp.undo();
    }

private:
    static constexpr double TOLERANCE = 1e-7;
    const Program& program;
    Ints now, kept;
    Ints members;  // for an indicator, the sum of its decisions
    std::vector<bool> is_indicator;
    Reals rule_activity, limit_activity;
    Ints variable_of_limit;
    IndexSet changed, stale;
    Trail trail;
    double own_cost = 0;
    int64_t assigned = 0;

    void assign(int j, int value) {
        int change = value - now[j];
        if (!change) return;
        changed.insert(j);
        assigned += 2;
        now[j] = value;
        own_cost += change * program.cost[j];
        program.rules.each(j, [&](int rule, double entry) { rule_activity[rule] += change * entry; });
    }

    bool pass_on_limits() {
        for (int j : changed.items())
            if (int change = now[j] - kept[j])
                program.limits.each(j, [&](int limit, double entry) {
                    trail.set(limit_activity[limit], limit_activity[limit] + change * entry);
                    stale.insert(variable_of_limit[limit]);
                });
        bool possible = true;
        for (int variable : stale.items()) possible &= bound(variable);
        stale.clear();
        return possible;
    }

    bool bound(int variable) {
        double total_low = 0, total_high = 0;
        bool possible = true;
        program.amounts_of_variable.each(variable, [&](int amount, double) {
            double low = program.amount_lower[amount], high = program.amount_upper[amount];
            program.limits_of_amount.each(amount, [&](int limit, double) {
                low = std::max(low, program.limit_lower[limit] - limit_activity[limit]);
                high = std::min(high, program.limit_upper[limit] - limit_activity[limit]);
            });
            possible &= low <= high + TOLERANCE;
            total_low += low;
            total_high += high - low > TOLERANCE ? high : low;
        });
        lp.set_bounds(variable, total_low, total_high);
        return possible;
    }
};
