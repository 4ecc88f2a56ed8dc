// A dual simplex that prices a change of bounds in microseconds, and can take the change back.
//
// It minimises cost·x subject to A x = 0, where the last fixed columns of A are the identity and every variable has
// finite bounds. So any basis is dual feasible, and the objective only rises: a trial stops as soon as it is too dear.
#pragma once
#include "factor.hpp"

class Simplex {
public:
    // `start` is a first basis, one column for each row.
    Simplex(Sparse matrix, Reals prices, Ints start)
        : columns(std::move(matrix)),
          cost(std::move(prices)),
          variables(columns.count()),
          basic(std::move(start)),
          duals(columns.rows()),
          factor(columns.rows()),
          work(columns.rows()),
          suspects(columns.count()),
          priced(columns.count()),
          tableau_row(columns.count()) {
        require(count_of(cost) == columns.count(), "the LP needs a cost for each column");
        require(count_of(basic) == columns.rows() && columns.count() >= columns.rows(), "the LP's basis is not square");
        require_indexes(basic, 0, columns.count(), "the LP's basis names an unknown column");
        refactorise();
    }

    int size() const { return columns.count(); }
    double objective() const { return now.objective; }
    double value(int j) const { return variables[j].value; }
    double lower(int j) const { return variables[j].lower; }
    double upper(int j) const { return variables[j].upper; }
    double price(int j) const { return cost[j]; }
    bool is_basic(int j) const { return variables[j].place != NONE; }
    int fixed_size() const { return columns.fixed_count(); }
    // How many values have been changed so far, as a measure of work.
    int64_t work_done() const { return changes; }

    // The sum of the variables that are `watched`.
    double watched_total() const { return now.watched; }
    bool is_watched(int j) const { return variables[j].watched; }

    // Each is fixed at 0, and the first is returned. Call it only between trials.
    int add_empty_columns(int more) {
        columns.add_empty(more);
        cost.resize(size());
        variables.resize(size());
        tableau_row.resize(size());
        suspects.grow(size());
        priced.grow(size());
        return size() - more;
    }

    // For an added variable that is fixed at 0 and not basic. Neither is taken back with a trial.
    void write_column(int j, const Columns::Entries& entries, double price) {
        columns.write(j, entries);
        cost[j] = price;
    }

    void erase_column(int j) { columns.erase(j); }

    // A variable may have an owner, which is noted whenever its value changes in a trial.
    void count_owners(int count) { owners.grow(count); }
    void set_owner(int j, int owner) { variables[j].owner = owner; }
    const IndexSet& changed_owners() const { return owners; }

    // Takes effect in `solve_anew`.
    void set_cost(int j, double price, bool watched) {
        cost[j] = price;
        variables[j].watched = watched;
    }

    void set_bounds(int j, double lower, double upper) {
        Variable& variable = variables[j];
        if (lower == variable.lower && upper == variable.upper) return;
        trail.set(variable.lower, lower);
        trail.set(variable.upper, upper);
        if (variable.place != NONE) {
            suspects.insert(j);
            return;
        }
        double reduced = reduced_cost(j), target = reduced < -DUAL_TOLERANCE ? upper : lower;
        now.objective += reduced * (target - variable.value);
        move(j, target);
    }

    // Solves after `set_bounds`. False if the cost would pass `cutoff`, or no solution was found in so many pivots.
    bool solve(double cutoff, int most_pivots) {
        return now.objective <= cutoff && iterate(cutoff, most_pivots) == SOLVED;
    }

    // Solves from the costs and bounds alone, which also clears all rounding error. It cannot be taken back.
    bool solve_anew() {
        for (int attempt = 0; attempt < 3; attempt++) {
            recompute();
            Outcome outcome = UNFINISHED;
            for (int round = 0; outcome == UNFINISHED && sound && round < count_of(basic) + 10; round++) {
                outcome = iterate(INFINITY, PIVOTS_PER_ROUND);
                keep();
            }
            if (!sound) continue;
            add_up();
            return outcome == SOLVED;
        }
        return false;
    }

    // False once a basis has turned out singular. Then the values mean nothing until `solve_anew`.
    bool is_sound() const { return sound; }

    void keep() {
        kept = now;
        trail.keep();
        end_trial();
    }

    void undo() {
        now = kept;
        trail.undo();
        factor.take_back(count_of(pivots));
        for (auto pivot = pivots.rbegin(); pivot != pivots.rend(); ++pivot) make_basic(pivot->left, pivot->place);
        moved.clear();
        suspects.clear();
        end_trial();
    }

private:
    enum Outcome { SOLVED, REFUSED, UNFINISHED };
    static constexpr double FEASIBLE = 1e-6, SMALLEST_PIVOT = 1e-7, DUAL_TOLERANCE = 1e-10;
    static constexpr int PIVOTS_PER_ROUND = 20;

    struct Variable {
        double value = 0, lower = 0, upper = 0;
        int place = NONE;  // in the basis
        int owner = NONE;
        bool watched = false;
        double excess() const { return std::max(lower - value, value - upper); }
    };
    struct Totals {
        double objective = 0, watched = 0;
    };
    struct Pivot {
        int place, left;
    };
    struct Candidate {
        int j;
        double ratio, size;
    };

    Columns columns;
    Reals cost;
    std::vector<Variable> variables;
    Ints basic;
    Reals duals;
    Factor factor;
    Totals now, kept;
    bool sound = true;

    Trail trail;
    std::vector<Pivot> pivots;
    std::vector<std::pair<int, double>> moved, inverse_row;
    SparseVector work;
    IndexSet suspects, priced;  // basic variables that may be out of bounds; columns in `tableau_row`
    IndexSet owners;
    int64_t changes = 0;
    Reals tableau_row;
    std::vector<Candidate> candidates;

    double reduced_cost(int j) const {
        double reduced = cost[j];
        columns.each(j, [&](int row, double entry) { reduced -= entry * duals[row]; });
        return reduced;
    }

    void end_trial() {
        pivots.clear();
        owners.clear();
        if (factor.worn()) refactorise();
    }

    void refactorise() {
        for (int j : basic) variables[j].place = NONE;
        sound &= factor.factorise(columns, basic);
        for (int place = 0; place < count_of(basic); place++) variables[basic[place]].place = place;
    }

    void make_basic(int j, int place) {
        variables[basic[place]].place = NONE;
        variables[j].place = place;
        basic[place] = j;
    }

    void recompute() {
        keep();
        refactorise();
        sound = true;
        for (int place = 0; place < count_of(basic); place++) work.add(place, cost[basic[place]]);
        factor.solve_transposed(work, NONE);
        std::fill(duals.begin(), duals.end(), 0);
        work.drain([&](int place, double dual) { duals[factor.row_at(place)] = dual; });
        moved.clear();
        for (int j = 0; j < size(); j++) {
            Variable& variable = variables[j];
            bool was_high = variable.value == variable.upper;
            variable.value = 0;
            if (variable.place != NONE) {
                suspects.insert(j);
                continue;
            }
            // A reduced cost that rounding has given the wrong sign is no reason to change sides.
            double reduced = reduced_cost(j);
            bool high = std::abs(reduced) < 1e3 * DUAL_TOLERANCE ? was_high : reduced < 0;
            move(j, high ? variable.upper : variable.lower);
        }
    }

    void add_up() {
        now = {};
        for (int j = 0; j < size(); j++) {
            now.objective += cost[j] * variables[j].value;
            now.watched += variables[j].watched * variables[j].value;
        }
        kept = now;
    }

    void set_value(Variable& variable, double target) {
        now.watched += variable.watched * (target - variable.value);
        trail.set(variable.value, target);
        if (variable.owner != NONE) owners.insert(variable.owner);
        changes++;
    }

    // Moves a variable that is not basic. The basic ones follow in `catch_up`.
    void move(int j, double target) {
        if (target == variables[j].value) return;
        moved.emplace_back(j, target - variables[j].value);
        set_value(variables[j], target);
    }

    void add_column(int j, double times) {
        columns.each(j, [&](int row, double entry) { work.add(factor.place_of_row(row), times * entry); });
    }

    void lower_basic(int place, double by) {
        Variable& variable = variables[basic[place]];
        set_value(variable, variable.value - by);
        if (variable.excess() > FEASIBLE) suspects.insert(basic[place]);
    }

    void catch_up() {
        if (moved.empty()) return;
        for (auto [j, change] : moved) add_column(j, change);
        moved.clear();
        factor.solve(work);
        work.drain([&](int place, double change) { lower_basic(place, change); });
    }

    Outcome iterate(double cutoff, int most_pivots) {
        for (catch_up();;) {
            int worst = NONE;
            double largest = FEASIBLE;
            suspects.keep_if([&](int j) {
                double excess = variables[j].excess();
                if (excess > largest) {
                    largest = excess;
                    worst = j;
                }
                return excess > FEASIBLE;
            });
            if (worst == NONE) return SOLVED;
            if (count_of(pivots) >= most_pivots) return UNFINISHED;
            if (!pivot(worst, cutoff)) return REFUSED;
        }
    }

    // The variables that could bring the basic one at `place` down (`sign` 1) or up (-1).
    void find_candidates(int place, double sign) {
        work.add(place, 1);
        factor.solve_transposed(work, place);
        inverse_row.clear();
        work.drain([&](int at, double weight) {
            inverse_row.emplace_back(factor.row_at(at), weight);
            columns.each_in_row(factor.row_at(at), [&](int j, double entry) {
                if (variables[j].place != NONE || variables[j].lower == variables[j].upper) return;
                priced.insert(j);
                tableau_row[j] += weight * entry;
            });
        });
        candidates.clear();
        for (int j : priced.items()) {
            double way = variables[j].value == variables[j].lower ? 1 : -1;
            double size = sign * way * std::exchange(tableau_row[j], 0);
            if (size > SMALLEST_PIVOT) candidates.push_back({j, std::max(0.0, way * reduced_cost(j)) / size, size});
        }
        priced.clear();
    }

    // Sorts the candidates as far as the one that enters, and returns its place among them. Those before it are too
    // short to remove the `excess`, and flip to their other bound. NONE if none will do within the cutoff.
    int choose_entering(double excess, double cutoff) {
        auto earlier = [](const Candidate& a, const Candidate& b) {
            double ahead = b.ratio - a.ratio;
            return std::abs(ahead) > DUAL_TOLERANCE ? ahead > 0 : a.size > b.size;
        };
        double passed = 0;
        for (auto next = candidates.begin(); next != candidates.end(); ++next) {
            std::iter_swap(next, std::min_element(next, candidates.end(), earlier));
            now.objective += excess * (next->ratio - passed);
            passed = next->ratio;
            if (now.objective > cutoff) return NONE;
            excess -= next->size * (variables[next->j].upper - variables[next->j].lower);
            if (excess <= FEASIBLE) return int(next - candidates.begin());
        }
        return NONE;
    }

    bool pivot(int leaving, double cutoff) {
        Variable& old = variables[leaving];
        int place = old.place;
        bool too_high = old.value > old.upper;
        find_candidates(place, too_high ? 1 : -1);
        int flips = choose_entering(old.excess(), cutoff);
        if (flips == NONE) return false;
        for (int k = 0; k < flips; k++) {
            const Variable& flipped = variables[candidates[k].j];
            move(candidates[k].j, flipped.value == flipped.lower ? flipped.upper : flipped.lower);
        }
        catch_up();

        int entering = candidates[flips].j;
        add_column(entering, 1);
        factor.solve(work);
        if (std::abs(work[place]) < SMALLEST_PIVOT / 2) {
            work.drain([](int, double) {});
            return false;
        }
        double dual_step = reduced_cost(entering) / work[place];
        if (dual_step != 0)
            for (auto [row, weight] : inverse_row) trail.set(duals[row], duals[row] + dual_step * weight);
        double bound = too_high ? old.upper : old.lower, step = (old.value - bound) / work[place];
        factor.replace(place, work, [&](int at, double entry) {
            if (at != place) lower_basic(at, step * entry);
        });
        set_value(old, bound);
        set_value(variables[entering], variables[entering].value + step);
        make_basic(entering, place);
        suspects.insert(entering);
        pivots.push_back({place, leaving});
        return true;
    }
};
