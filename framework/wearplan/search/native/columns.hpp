// An LP's matrix, by column and by row. After its fixed columns come others that can be written and erased.
#pragma once
#include "containers.hpp"

class Columns {
public:
    struct Entry {
        int index;
        double value;
    };
    using Entries = std::vector<Entry>;

    explicit Columns(Sparse fixed_columns) : fixed(std::move(fixed_columns)), added_in_row(fixed.width()) {
        fixed_rows.become_transpose_of(fixed);
    }

    int count() const { return fixed.lines() + count_of(added); }
    int fixed_count() const { return fixed.lines(); }
    int rows() const { return fixed.width(); }

    template <class Visit>
    void each(int column, Visit visit) const {
        if (column < fixed.lines()) return fixed.each(column, visit);
        for (const Entry& entry : added[column - fixed.lines()]) visit(entry.index, entry.value);
    }

    template <class Visit>
    void each_in_row(int row, Visit visit) const {
        fixed_rows.each(row, visit);
        for (const Entry& entry : added_in_row[row]) visit(entry.index, entry.value);
    }

    void add_empty(int more) { added.resize(added.size() + more); }

    // The column must be empty, and no row may come twice.
    void write(int column, const Entries& entries) {
        added[column - fixed.lines()] = entries;
        for (const Entry& entry : entries) added_in_row[entry.index].push_back({column, entry.value});
    }

    void erase(int column) {
        for (const Entry& entry : added[column - fixed.lines()]) {
            Entries& row = added_in_row[entry.index];
            *std::find_if(row.begin(), row.end(), [&](const Entry& own) { return own.index == column; }) = row.back();
            row.pop_back();
        }
        added[column - fixed.lines()].clear();
    }

private:
    Sparse fixed, fixed_rows;
    std::vector<Entries> added, added_in_row;
};
