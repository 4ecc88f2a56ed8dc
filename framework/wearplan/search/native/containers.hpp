// Sparse matrices and vectors, and the bookkeeping that lets a trial be taken back.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <stdexcept>
#include <tuple>
#include <utility>
#include <vector>
#ifdef _MSC_VER
#include <intrin.h>
#endif

using Ints = std::vector<int>;
using Reals = std::vector<double>;
constexpr int NONE = -1;

template <class T>
int count_of(const std::vector<T>& items) {
    return int(items.size());
}

// The finish of SplitMix64, by Steele, Lea and Flood.
inline uint64_t scrambled(uint64_t bits) {
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31);
}

inline void require(bool holds, const char* message) {
    if (!holds) throw std::invalid_argument(message);
}

inline void require_indexes(const Ints& indexes, int least, int count, const char* message) {
    for (int index : indexes) require(least <= index && index < count, message);
}

// A compressed matrix. Its lines are its rows or its columns.
class Sparse {
public:
    Sparse() = default;

    Sparse(Ints line_starts, const Ints& indexes, const Reals& values, int width) : starts(std::move(line_starts)) {
        require(!starts.empty() && starts.front() == 0 && std::is_sorted(starts.begin(), starts.end()) &&
                    starts.back() == count_of(indexes) && indexes.size() == values.size(),
                "a matrix's starts do not match its entries");
        require_indexes(indexes, 0, width, "a matrix has an entry past its width");
        for (size_t k = 0; k < indexes.size(); k++) add(indexes[k], values[k]);
        line_width = width;
    }

    int lines() const { return count_of(starts) - 1; }
    int width() const { return line_width; }
    int size() const { return count_of(entries); }
    int length(int line) const { return starts[line + 1] - starts[line]; }

    template <class Visit>
    void each(int line, Visit visit) const {
        for (int k = starts[line], end = starts[line + 1]; k < end; k++) visit(entries[k].index, entries[k].value);
    }

    void reset(int width) {
        line_width = width;
        truncate(0);
    }

    void truncate(int kept_lines) {
        starts.resize(kept_lines + 1);
        entries.resize(starts.back());
    }

    void add(int index, double value) { entries.push_back({index, value}); }
    void end_line() { starts.push_back(size()); }

    void renumber(const Ints& new_index) {
        for (Entry& entry : entries) entry.index = new_index[entry.index];
    }

    void become_transpose_of(const Sparse& other) {
        line_width = other.lines();
        starts.assign(other.line_width + 2, 0);
        entries.resize(other.entries.size());
        for (const Entry& entry : other.entries) starts[entry.index + 2]++;
        for (size_t k = 2; k < starts.size(); k++) starts[k] += starts[k - 1];
        for (int line = 0; line < other.lines(); line++)
            other.each(line, [&](int index, double value) { entries[starts[index + 1]++] = {line, value}; });
        starts.pop_back();
    }

private:
    struct Entry {
        int index;
        double value;
    };
    Ints starts{0};
    std::vector<Entry> entries;
    int line_width = 0;
};

// A long vector with few entries, which can be walked in order while entries are added ahead of the walk.
class SparseVector {
public:
    explicit SparseVector(int size) : values(size), words(size / 64 + 1), first(count_of(words)) {}

    double& operator[](int index) { return values[index]; }

    void add(int index, double value) {
        values[index] += value;
        words[index >> 6] |= uint64_t(1) << (index & 63);
        first = std::min(first, index >> 6);
        last = std::max(last, index >> 6);
    }

    template <class Visit>
    void upward(Visit visit) {
        for (int word = first; word <= last; word++)
            for (uint64_t left = words[word]; left;) {
                int bit = lowest_bit(left);
                visit(word * 64 + bit);
                left = words[word] & (~uint64_t(1) << bit);
            }
    }

    template <class Visit>
    void downward(Visit visit) {
        for (int word = last; word >= first; word--)
            for (uint64_t left = words[word]; left;) {
                int bit = highest_bit(left);
                visit(word * 64 + bit);
                left = words[word] & ((uint64_t(1) << bit) - 1);
            }
    }

    // Visits each entry that is not negligible, and leaves the vector empty.
    template <class Visit>
    void drain(Visit visit) {
        for (int word = first; word <= last; word++)
            for (uint64_t left = std::exchange(words[word], 0); left; left &= left - 1) {
                int index = word * 64 + lowest_bit(left);
                double value = std::exchange(values[index], 0);
                if (std::abs(value) > NEGLIGIBLE) visit(index, value);
            }
        first = count_of(words);
        last = NONE;
    }

    static constexpr double NEGLIGIBLE = 1e-12;

private:
    Reals values;
    std::vector<uint64_t> words;
    int first, last = NONE;

#ifdef _MSC_VER
    static int lowest_bit(uint64_t word) {
        unsigned long bit;
        _BitScanForward64(&bit, word);
        return int(bit);
    }
    static int highest_bit(uint64_t word) {
        unsigned long bit;
        _BitScanReverse64(&bit, word);
        return int(bit);
    }
#else
    static int lowest_bit(uint64_t word) { return __builtin_ctzll(word); }
    static int highest_bit(uint64_t word) { return 63 - __builtin_clzll(word); }
#endif
};

// A set of small numbers, in the order in which they were added.
class IndexSet {
public:
    explicit IndexSet(int size = 0) : member(size) {}

    // False if it was there already.
    bool insert(int index) {
        if (member[index]) return false;
        member[index] = true;
        list.push_back(index);
        return true;
    }

    bool contains(int index) const { return member[index]; }
    const Ints& items() const { return list; }
    void grow(int size) { member.resize(size); }

    template <class Test>
    void keep_if(Test wanted) {
        size_t kept = 0;
        for (int index : list) {
            member[index] = wanted(index);
            if (member[index]) list[kept++] = index;
        }
        list.resize(kept);
    }

    void clear() {
        for (int index : list) member[index] = false;
        list.clear();
    }

private:
    struct Flag {  // not a char, which the compiler must assume to alias everything
        bool set = false;
        Flag& operator=(bool value) {
            set = value;
            return *this;
        }
        operator bool() const { return set; }
    };
    std::vector<Flag> member;
    Ints list;
};

// Remembers what was overwritten. The places must not move while it does.
class Trail {
public:
    void set(double& place, double value) {
        saved.emplace_back(&place, place);
        place = value;
    }

    void keep() { saved.clear(); }

    void undo() {
        for (; !saved.empty(); saved.pop_back()) *saved.back().first = saved.back().second;
    }

private:
    std::vector<std::pair<double*, double>> saved;
};
