// The whole-number decisions of a plan, as columns of the model's matrix, with every change open to undoing.
//
// A row of the model is a rule if it holds decisions alone. Any other row bounds one amount, given the decisions.
// Amounts that have the same effect (one task in several modes, say) share a variable of the LP.
#pragma once
#include "simplex.hpp"

class Decisions {
public:
    Ints x;
    Simplex lp;

    Decisions(const Arrays& in)
        : x(in.ints("cost").size()),
          lp(in),
          cost(in.reals("cost")),
          least(in.ints("least")),
          most(in.ints("most")),
          rows(in, "column_start", "column_index", "column_value"),
          row_lower(in.reals("row_lower")),
          row_upper(in.reals("row_upper")),
          activity(row_lower.size()),
          amount_of(in.ints("amount_of_row")),
          variable_of(in.ints("variable_of_amount")),
          limits(in, "limit_start", "limit_index", "limit_value"),
          amounts(in, "amount_start", "amount_index", "amount_value"),
          amount_lower(in.reals("amount_lower")),
          amount_upper(in.reals("amount_upper")),
          kept(x.size()),
          listed(x.size()),
          stale(amounts.lines()) {
        Ints start = in.ints("values");
        for (size_t j = 0; j < x.size(); j++) set(int(j), start[j]);
        for (int v = 0; v < amounts.lines(); v++) bound(v);
    }

    double total() const { return own_cost + lp.objective; }

    void set(int j, int value) {
        int change = value - x[j];
        if (!change) return;
        if (!listed[j]) listed[j] = true, changed.push_back(j);
        x[j] = value, own_cost += change * cost[j];
        rows.each(j, [&](int i, double a) { activity[i] += change * a; });
    }

    // Whether column j is within its bounds, and every rule that it is in holds.
    bool holds(int j) const {
        bool fine = least[j] <= x[j] && x[j] <= most[j];
        rows.each(j, [&](int i, double) {
            fine &= amount_of[i] >= 0 || (activity[i] <= row_upper[i] + 1e-7 && activity[i] >= row_lower[i] - 1e-7);
        });
        return fine;
    }

    int was(int j) const { return kept[j]; }
    bool usable(int j) const { return most[j] > 0; }

    // Whether the changes keep to the rules and, with the best amounts, cost at most `cutoff`.
    bool within(double cutoff) {
        bool any = false;
        for (int j : changed)
            if (x[j] != kept[j] && (any = true) && !holds(j)) return false;
        for (int j : changed)
            if (x[j] != kept[j])
                rows.each(j, [&](int i, double) {
                    int v = amount_of[i] < 0 ? -1 : variable_of[amount_of[i]];
                    if (v >= 0 && !stale[v]) stale[v] = true, stale_list.push_back(v);
                });
        bool possible = any;
        for (int v : stale_list) stale[v] = false, possible &= bound(v);
        stale_list.clear();
        return possible && lp.solve(cutoff - own_cost);
    }

    void keep() {
        for (int j : changed) kept[j] = x[j], listed[j] = false;
        changed.clear(), lp.keep();
    }

    void undo() {
        for (int j : changed) set(j, kept[j]), listed[j] = false;
        changed.clear(), lp.undo();
    }

private:
    Reals cost;
    Ints least, most;
    Sparse rows;
    Reals row_lower, row_upper, activity;
    Ints amount_of, variable_of;
    Sparse limits, amounts;
    Reals amount_lower, amount_upper;
    Ints kept, changed, stale_list;
    std::vector<char> listed, stale;
    double own_cost = 0;

    bool bound(int v) {
        double total_low = 0, total_high = 0;
        bool possible = true;
        amounts.each(v, [&](int amount, double) {
            double low = amount_lower[amount], high = amount_upper[amount];
            limits.each(amount, [&](int i, double a) {
                double one = (row_lower[i] - activity[i]) / a, other = (row_upper[i] - activity[i]) / a;
                low = std::max(low, std::min(one, other)), high = std::min(high, std::max(one, other));
            });
            possible &= low <= high + 1e-7;
            total_low += low, total_high += high - low > 1e-7 ? high : low;
        });
        lp.set_bounds(v, total_low, total_high);
        return possible;
    }
};
