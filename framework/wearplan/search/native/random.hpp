// Random numbers that are the same on every compiler, which the standard library's distributions are not.
#pragma once
#include "containers.hpp"

class Random {
public:
    explicit Random(uint64_t seed) : state(seed) {}

    // Strictly between 0 and 1.
    double uniform() { return (double(next() >> 12) + 0.5) * 0x1p-52; }
    bool chance(double probability) { return uniform() < probability; }
    int below(size_t count) { return int(((next() >> 32) * count) >> 32); }
    int sign() { return next() >> 63 ? 1 : -1; }

    // 1, and one more for as long as a chance of `further` comes up.
    int distance(double further) {
        int length = 1;
        while (chance(further)) length++;
        return length;
    }

    template <class T>
    const T& pick(const std::vector<T>& items) {
        return items[below(items.size())];
    }

private:
    uint64_t state;

    uint64_t next() { return scrambled(state += 0x9e3779b97f4a7c15); }
};
