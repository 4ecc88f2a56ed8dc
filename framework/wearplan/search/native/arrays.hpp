// The named arrays that Python hands over, and a source of random numbers.
#pragma once
#include <cmath>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <vector>

using Ints = std::vector<int>;
using Reals = std::vector<double>;

struct Arrays {
    int count;
    const char* const* names;
    double* const* data;
    const int64_t* sizes;

    int find(const char* name) const {
        for (int i = 0; i < count; i++)
            if (!std::strcmp(names[i], name)) return i;
        throw std::invalid_argument(name);
    }
    double* raw(const char* name) const { return data[find(name)]; }
    double number(const char* name) const { return *raw(name); }
    Reals reals(const char* name) const { return Reals(raw(name), raw(name) + sizes[find(name)]); }
    Ints ints(const char* name) const { return Ints(raw(name), raw(name) + sizes[find(name)]); }
};

// A compressed sparse matrix: line i has the entries from start[i] up to start[i + 1].
struct Sparse {
    Ints start, index;
    Reals value;

    Sparse(const Arrays& in, const char* starts, const char* indices, const char* values)
        : start(in.ints(starts)), index(in.ints(indices)), value(in.reals(values)) {}
    int lines() const { return int(start.size()) - 1; }
    template <class Visit>
    void each(int line, Visit visit) const {
        for (int k = start[line]; k < start[line + 1]; k++) visit(index[k], value[k]);
    }
};

// Marsaglia's xorshift, scrambled by a multiplication.
struct Random {
    uint64_t state;

    explicit Random(uint64_t seed) : state(seed * 0x9E3779B97F4A7C15ull | 1) {}
    double uniform() {
        state ^= state >> 12, state ^= state << 25, state ^= state >> 27;
        return ((state * 0x2545F4914F6CDD1Dull >> 11) + 0.5) / 9007199254740992.0;
    }
    int below(size_t n) { return int(uniform() * n); }
    bool chance(double p) { return uniform() < p; }
    int sign() { return chance(0.5) ? 1 : -1; }
    int pick(const Ints& from) { return from[below(from.size())]; }
    // 1 most often, and each further step `more` times as often as the one before.
    int distance(double more) { return 1 + int(std::log(uniform()) / std::log(more)); }
};
