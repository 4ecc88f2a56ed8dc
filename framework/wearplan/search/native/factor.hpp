// The inverse of a simplex basis: sparse LU factors, and one update for each pivot since.
//
// A basis is mostly chains of stock from step to step, so it is nearly triangular and its solutions are short.
// Every solve costs in proportion to the entries that it touches, however large the plant.
#pragma once
#include <functional>
#include <queue>

#include "columns.hpp"

class Factor {
public:
    explicit Factor(int rows) : size(rows), work(rows), in_column(rows) {}

    // Factorises the `basic` columns and puts them in pivot order. The last `size` fixed ones must be the identity.
    // Returns false if some were dependent; columns of the identity then stand in for those.
    bool factorise(const Columns& columns, Ints& basic) {
        begin(columns, basic);
        Ints ordered;
        for (int done = 0; done < size; done++) {
            auto [column, row] = next_pivot();
            if (eliminate(column, row)) ordered.push_back(basic[column]);
        }
        bool independent = count_of(ordered) == size;
        for (int row = 0; row < size; row++)
            if (order_of_row[row] == NONE) {
                ordered.push_back(columns.fixed_count() - size + row);
                end_pivot(row, 1);
            }
        basic = ordered;
        lower.renumber(order_of_row);
        lower_rows.become_transpose_of(lower);
        upper_rows.become_transpose_of(upper);
        return independent;
    }

    int place_of_row(int row) const { return order_of_row[row]; }
    int row_at(int place) const { return row_of_order[place]; }

    // From a column, given by the places of its rows, to the same column in terms of the basis.
    void solve(SparseVector& vector) {
        if (lower.size()) vector.upward([&](int k) { spread(lower, k, vector[k], vector); });
        vector.downward([&](int k) { spread(upper, k, vector[k] *= inverse_diagonal[k], vector); });
        for (int k = 0; k < count_of(updates); k++) {
            double& entry = vector[updates[k].place];
            if (entry == 0) continue;
            spread(update_columns, k, entry *= updates[k].inverse_pivot, vector);
            update_work += update_columns.length(k);
        }
        update_work += count_of(updates);
    }

    // From weights on the basic columns to weights on the rows, by their places. `only` is the one place with a
    // weight, or NONE if there are several.
    void solve_transposed(SparseVector& vector, int only) {
        uint64_t zones = only == NONE ? ~uint64_t(0) : zone_of(only);
        for (int k = count_of(updates) - 1; k >= 0; k--) {
            const Update& update = updates[k];
            if (!(update.zones & zones)) continue;
            double sum = vector[update.place];
            update_columns.each(k, [&](int place, double value) { sum -= value * vector[place]; });
            update_work += update_columns.length(k);
            vector[update.place] = 0;
            if (std::abs(sum) <= SparseVector::NEGLIGIBLE) continue;
            vector.add(update.place, sum * update.inverse_pivot);
            zones |= zone_of(update.place);
        }
        update_work += count_of(updates);
        vector.upward([&](int k) { spread(upper_rows, k, vector[k] *= inverse_diagonal[k], vector); });
        if (lower.size()) vector.downward([&](int k) { spread(lower_rows, k, vector[k], vector); });
    }

    // The basic column at `place` gives way to one that was just solved for. Drains it through `visit`.
    template <class Visit>
    void replace(int place, SparseVector& column, Visit visit) {
        Update update{place, 1 / column[place], 0};
        column.drain([&](int at, double value) {
            if (at != place) update_columns.add(at, value);
            update.zones |= zone_of(at);
            visit(at, value);
        });
        update_columns.end_line();
        updates.push_back(update);
    }

    void take_back(int pivots) {
        updates.resize(updates.size() - pivots);
        update_columns.truncate(count_of(updates));
    }

    // Whether the updates have cost as much by now as factorising anew would.
    bool worn() const { return !updates.empty() && update_work > WORK_PER_ROW * int64_t(size); }

private:
    static constexpr int WORK_PER_ROW = 70;
    static constexpr double SMALLEST_PIVOT = 1e-10, STABLE_SHARE = 0.01;

    struct Update {
        int place;
        double inverse_pivot;
        uint64_t zones;  // which sixty-fourths of the places it touches
    };

    int size, zone_shift = 0;
    Sparse lower, upper, lower_rows, upper_rows, update_columns;
    Reals inverse_diagonal;
    Ints order_of_row, row_of_order;
    std::vector<Update> updates;
    int64_t update_work = 0;

    // Only while factorising.
    Sparse basis, basis_rows;
    Ints left_in_column, left_in_row, single_columns, single_rows;
    int next_column = 0;
    Reals work;
    IndexSet in_column;
    std::priority_queue<int, Ints, std::greater<>> to_apply;

    uint64_t zone_of(int place) const { return uint64_t(1) << (place >> zone_shift); }

    static void spread(const Sparse& matrix, int line, double factor, SparseVector& vector) {
        if (std::abs(factor) > SparseVector::NEGLIGIBLE)
            matrix.each(line, [&](int place, double value) { vector.add(place, -factor * value); });
    }

    void begin(const Columns& columns, const Ints& basic) {
        for (Sparse* matrix : {&basis, &lower, &upper, &update_columns}) matrix->reset(size);
        for (Ints* list : {&row_of_order, &left_in_column, &left_in_row, &single_columns, &single_rows}) list->clear();
        inverse_diagonal.clear();
        updates.clear();
        order_of_row.assign(size, NONE);
        update_work = next_column = 0;
        while (size >> zone_shift >= 64) zone_shift++;
        for (int column : basic) {
            columns.each(column, [&](int row, double value) { basis.add(row, value); });
            basis.end_line();
        }
        basis_rows.become_transpose_of(basis);
        for (int k = 0; k < size; k++) {
            left_in_column.push_back(basis.length(k));
            left_in_row.push_back(basis_rows.length(k));
            if (left_in_column[k] == 1) single_columns.push_back(k);
            if (left_in_row[k] == 1) single_rows.push_back(k);
        }
    }

    // A column, and the row that it would best take or NONE. A column or row with one entry left causes no fill.
    // A column that is done has a negative count.
    std::pair<int, int> next_pivot() {
        while (!single_columns.empty()) {
            int column = single_columns.back();
            single_columns.pop_back();
            if (left_in_column[column] >= 0) return {column, NONE};
        }
        while (!single_rows.empty()) {
            int row = single_rows.back(), found = NONE;
            single_rows.pop_back();
            basis_rows.each(row, [&](int column, double) { found = left_in_column[column] >= 0 ? column : found; });
            if (found != NONE && order_of_row[row] == NONE) return {found, row};
        }
        while (left_in_column[next_column] < 0) next_column++;
        return {next_column, NONE};
    }

    void add_to_column(int row, double value) {
        work[row] += value;
        if (in_column.insert(row) && order_of_row[row] != NONE && lower.length(order_of_row[row]))
            to_apply.push(order_of_row[row]);
    }

    bool eliminate(int column, int wanted_row) {
        left_in_column[column] = NONE;
        basis.each(column, [&](int row, double value) {
            add_to_column(row, value);
            if (--left_in_row[row] == 1 && order_of_row[row] == NONE) single_rows.push_back(row);
        });
        while (!to_apply.empty()) {
            int k = to_apply.top();
            to_apply.pop();
            double factor = work[row_of_order[k]];
            lower.each(k, [&](int row, double value) { add_to_column(row, -factor * value); });
        }
        int pivot_row = choose_row(wanted_row);
        double pivot = pivot_row == NONE ? 0 : work[pivot_row];
        for (int row : in_column.items()) {
            double value = std::exchange(work[row], 0);
            if (pivot_row == NONE || row == pivot_row || std::abs(value) <= SparseVector::NEGLIGIBLE) continue;
            if (order_of_row[row] == NONE)
                lower.add(row, value / pivot);
            else
                upper.add(order_of_row[row], value);
        }
        in_column.clear();
        if (pivot_row != NONE) end_pivot(pivot_row, pivot);
        return pivot_row != NONE;
    }

    int choose_row(int wanted) const {
        int best = NONE;
        double largest = SMALLEST_PIVOT;
        for (int row : in_column.items())
            if (order_of_row[row] == NONE && std::abs(work[row]) > largest) {
                largest = std::abs(work[row]);
                best = row;
            }
        return best != NONE && wanted != NONE && std::abs(work[wanted]) >= STABLE_SHARE * largest ? wanted : best;
    }

    void end_pivot(int row, double pivot) {
        order_of_row[row] = count_of(row_of_order);
        row_of_order.push_back(row);
        inverse_diagonal.push_back(1 / pivot);
        lower.end_line();
        upper.end_line();
        basis_rows.each(row, [&](int column, double) {
            if (left_in_column[column] > 0 && --left_in_column[column] == 1) single_columns.push_back(column);
        });
    }
};
