// A dual simplex that prices a change of bounds in microseconds, and can take the change back.
//
// It minimises cost·x subject to A x = 0, where the last columns of A are the identity and every variable has finite
// bounds. So any basis is dual feasible, and the objective only rises: a trial stops as soon as it is too dear.
// The basis inverse is explicit. A trial's pivots are kept beside it, and go into it only when the trial is kept.
#pragma once
#include <algorithm>
#include <utility>

#include "arrays.hpp"

class Simplex {
public:
    static constexpr int MOST_PIVOTS = 400;
    double objective = 0;
    int patience = MOST_PIVOTS;  // a trial that needs more pivots than this is given up

    Simplex(const Arrays& in)
        : columns(in, "lp_column_start", "lp_column_index", "lp_column_value"),
          rows(in, "lp_row_start", "lp_row_index", "lp_row_value"),
          m(rows.lines()),
          n(columns.lines()),
          lower(n),
          upper(n),
          by_row(size_t(m) * m),
          by_column(size_t(m) * m),
          pending(m),
          rho(m),
          alpha(n),
          pivots(size_t(MOST_PIVOTS) * m) {
        now.reduced = in.reals("lp_cost");
        now.position.assign(n, -1);
        now.x.assign(n, 0), now.basic_x.assign(m, 0);
        basic_lower.assign(m, 0), basic_upper.assign(m, 0);
        for (int i = 0; i < m; i++) {
            now.basic.push_back(n - m + i);
            now.position[n - m + i] = i;
            by_row[size_t(i) * m + i] = by_column[size_t(i) * m + i] = 1;
        }
    }

    double value(int j) const { return now.position[j] < 0 ? now.x[j] : now.basic_x[now.position[j]]; }

    void set_bounds(int j, double low, double high) {
        if (low == lower[j] && high == upper[j]) return;
        changes.push_back({j, lower[j], upper[j]});
        assign_bounds(j, low, high);
        if (now.position[j] < 0) objective += now.reduced[j] * (resting(j) - now.x[j]);
    }

    // Solves after set_bounds. False if the cost would pass `cutoff`, or no solution was found.
    bool solve(double cutoff) {
        if (objective > cutoff) return false;
        if (changes.empty()) return true;
        before = now, touched = true;
        for (const Change& change : changes)
            if (now.position[change.j] < 0) move(change.j, resting(change.j));
        return iterate(cutoff, std::min(patience, MOST_PIVOTS)) == SOLVED;
    }

    // Solves however many pivots it takes, unless `give_up` says so.
    template <class GiveUp>
    bool solve_fully(GiveUp give_up) {
        for (int j = 0; j < n; j++)
            if (now.position[j] < 0) move(j, resting(j));
        for (int round = 0; round < 2 * m + 10 && !give_up(); round++) {
            Outcome outcome = iterate(INFINITY, 12);
            keep();
            if (outcome != UNFINISHED) return outcome == SOLVED;
        }
        return false;
    }

    void keep() {
        for (size_t k = 0; k < pivot_rows.size(); k++) invert(pivot_rows[k], &pivots[k * m]);
        kept_objective = objective;
        forget();
    }

    void undo() {
        if (touched) {
            std::swap(now, before);
            for (int r : pivot_rows) assign_bounds(now.basic[r], lower[now.basic[r]], upper[now.basic[r]]);
        }
        for (auto change = changes.rbegin(); change != changes.rend(); ++change)
            assign_bounds(change->j, change->lower, change->upper);
        objective = kept_objective;
        forget();
    }

private:
    enum Outcome { SOLVED, REFUSED, UNFINISHED };
    static constexpr double ZERO = 1e-10, FEASIBLE = 1e-6, PIVOT = 1e-7;
    struct Change {
        int j;
        double lower, upper;
    };
    struct Candidate {
        int j;
        double ratio, size;
    };
    struct Basis {
        Ints basic, position;
        Reals x, basic_x, reduced;
    };

    Sparse columns, rows;
    int m, n;
    Reals lower, upper, basic_lower, basic_upper, by_row, by_column, pending, rho, alpha, pivots;
    Basis now, before;
    Ints pivot_rows, priced, some_rows, some_columns;
    std::vector<Change> changes;
    std::vector<Candidate> candidates;
    std::vector<std::pair<int, double>> weights;
    double kept_objective = 0;
    bool touched = false, moved = false;

    void forget() { changes.clear(), pivot_rows.clear(), touched = false; }

    void assign_bounds(int j, double low, double high) {
        lower[j] = low, upper[j] = high;
        if (now.position[j] >= 0) basic_lower[now.position[j]] = low, basic_upper[now.position[j]] = high;
    }

    double resting(int j) const { return now.reduced[j] < 0 ? upper[j] : lower[j]; }

    void add(double* __restrict to, const double* __restrict from, double factor) const {
        for (int i = 0; i < m; i++) to[i] += factor * from[i];
    }

    void add_column(double* to, int j, double factor) const {
        columns.each(j, [&](int i, double a) { add(to, &by_column[size_t(i) * m], factor * a); });
    }

    void apply_pivots(double* v) const {
        for (size_t k = 0; k < pivot_rows.size(); k++) {
            const double* pivot = &pivots[k * m];
            int r = pivot_rows[k];
            if (std::abs(v[r]) < ZERO) continue;
            double step = v[r] / pivot[r];
            add(v, pivot, -step);
            v[r] = step;
        }
    }

    // Puts a variable that is not basic at `x`. The basic ones follow in `catch_up`.
    void move(int j, double x) {
        if (x == now.x[j]) return;
        add_column(pending.data(), j, x - now.x[j]);
        now.x[j] = x, moved = true;
    }

    void catch_up() {
        if (!moved) return;
        apply_pivots(pending.data());
        add(now.basic_x.data(), pending.data(), -1);
        std::fill(pending.begin(), pending.end(), 0), moved = false;
    }

    // Row r of the tableau, into `alpha` at the columns in `priced`.
    void price_row(int r) {
        weights.assign(1, {r, 1.0});
        for (int k = int(pivot_rows.size()) - 1; k >= 0; k--) {
            const double* pivot = &pivots[size_t(k) * m];
            double sum = 0, *own = nullptr;
            for (auto& [i, weight] : weights)
                if (i == pivot_rows[k])
                    own = &weight, sum += weight;
                else
                    sum -= weight * pivot[i];
            if (own)
                *own = sum / pivot[pivot_rows[k]];
            else if (std::abs(sum) > ZERO)
                weights.push_back({pivot_rows[k], sum / pivot[pivot_rows[k]]});
        }
        std::fill(rho.begin(), rho.end(), 0);
        for (auto [i, weight] : weights) add(rho.data(), &by_row[size_t(i) * m], weight);
        for (int j : priced) alpha[j] = 0;
        priced.clear();
        for (int i = 0; i < m; i++)
            if (std::abs(rho[i]) > ZERO)
                rows.each(i, [&](int j, double a) {
                    if (alpha[j] == 0) priced.push_back(j);
                    alpha[j] += rho[i] * a;
                    if (alpha[j] == 0) alpha[j] = 1e-100;  // or it would be listed again
                });
    }

    Outcome iterate(double cutoff, size_t most_pivots) {
        for (;;) {
            catch_up();
            int r = -1;
            double excess = FEASIBLE;
            for (int i = 0; i < m; i++) {
                double outside = std::max(basic_lower[i] - now.basic_x[i], now.basic_x[i] - basic_upper[i]);
                if (outside > excess) excess = outside, r = i;
            }
            if (r < 0) return SOLVED;
            if (pivot_rows.size() == most_pivots) return UNFINISHED;
            if (!pivot(r, excess, cutoff)) return REFUSED;
        }
    }

    // Brings basic variable r back within its bounds. Entering candidates too short for that flip to their other bound.
    bool pivot(int r, double excess, double cutoff) {
        price_row(r);
        double sign = now.basic_x[r] > basic_upper[r] ? 1 : -1, passed = 0, rise = 0;
        candidates.clear();
        for (int j : priced) {
            double size = sign * alpha[j] * (now.x[j] == lower[j] ? 1 : -1);
            if (size > PIVOT && now.position[j] < 0 && lower[j] < upper[j])
                candidates.push_back({j, std::abs(now.reduced[j]) / size, size});
        }
        size_t flips = 0;
        for (;; flips++) {
            if (flips == candidates.size()) return false;
            auto earlier = [](auto& a, auto& b) { return a.ratio + ZERO / a.size < b.ratio + ZERO / b.size; };
            std::iter_swap(candidates.begin() + flips,
                           std::min_element(candidates.begin() + flips, candidates.end(), earlier));
            const Candidate& next = candidates[flips];
            rise += excess * (next.ratio - passed), passed = next.ratio;
            if (objective + rise > cutoff) return false;
            excess -= next.size * (upper[next.j] - lower[next.j]);
            if (excess <= FEASIBLE) break;
        }
        for (size_t k = 0; k < flips; k++) {
            int j = candidates[k].j;
            move(j, now.x[j] == lower[j] ? upper[j] : lower[j]);
        }
        catch_up();

        int entering = candidates[flips].j, leaving = now.basic[r];
        double* column = &pivots[pivot_rows.size() * m];
        std::fill(column, column + m, 0);
        add_column(column, entering, 1);
        apply_pivots(column);
        if (std::abs(column[r]) < PIVOT / 2) return false;
        double dual_step = now.reduced[entering] / alpha[entering];
        for (int j : priced)
            if (now.position[j] < 0) now.reduced[j] -= dual_step * alpha[j];
        now.reduced[leaving] = -dual_step, now.reduced[entering] = 0;
        now.x[leaving] = sign > 0 ? upper[leaving] : lower[leaving];
        double step = (now.basic_x[r] - now.x[leaving]) / column[r];
        add(now.basic_x.data(), column, -step);
        now.basic_x[r] = now.x[entering] + step;
        now.position[leaving] = -1, now.position[entering] = r, now.basic[r] = entering;
        basic_lower[r] = lower[entering], basic_upper[r] = upper[entering];
        pivot_rows.push_back(r);
        objective += rise;
        return true;
    }

    // One pivot, into both copies of the inverse. Its column and the inverse's row are mostly zeros.
    void invert(int r, const double* column) {
        double* row = &by_row[size_t(r) * m];
        some_rows.clear(), some_columns.clear();
        for (int i = 0; i < m; i++) {
            if (i != r && std::abs(column[i]) > ZERO) some_rows.push_back(i);
            if (std::abs(row[i]) > ZERO) some_columns.push_back(i);
        }
        for (int k : some_columns) {
            double *other = &by_column[size_t(k) * m], factor = other[r] = row[k] /= column[r];
            for (int i : some_rows) other[i] -= column[i] * factor;
        }
        for (int i : some_rows) {
            double* other = &by_row[size_t(i) * m];
            for (int k : some_columns) other[k] -= column[i] * row[k];
        }
    }
};
