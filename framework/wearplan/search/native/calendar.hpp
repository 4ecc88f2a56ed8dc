// A unit's open time. Before step 0, and past the steps that it is given, it is always open.
#pragma once
#include "containers.hpp"

class Calendar {
public:
    Calendar() = default;
    explicit Calendar(const Ints& is_open) : closes(is_open.size()) {
        for (int step = 0; step < count_of(is_open); step++) {
            if (is_open[step]) open_steps.push_back(step);
            open_before.push_back(count_of(open_steps));
        }
        for (int step = count_of(is_open) - 1, closed = INT32_MAX; step >= 0; step--)
            closes[step] = closed = is_open[step] ? closed : step;
    }

    // How many steps before this one are open.
    int before(int step) const {
        int known = std::clamp(step, 0, count_of(closes));
        return open_before[known] + step - known;
    }
    bool is_open_for(int begin, int steps) const { return before(begin + steps) - before(begin) == steps; }
    // The step by which so many have been open, and the last from which so many are open before `end`.
    int after(int begin, int steps) const { return steps ? open_step(before(begin) + steps - 1) + 1 : begin; }
    int last_begin(int end, int steps) const { return steps ? open_step(before(end) - steps) : end; }

    // Visits each unbroken span of so many open steps from `begin`, as its first step and the one after its last.
    template <class Visit>
    void each_span(int begin, int steps, Visit visit) const {
        while (steps > 0) {
            begin = open_step(before(begin));
            bool may_close = 0 <= begin && begin < count_of(closes);
            int length = may_close ? std::min(steps, closes[begin] - begin) : steps;
            visit(begin, begin + length);
            begin += length;
            steps -= length;
        }
    }

private:
    Ints open_steps, open_before{0};
    Ints closes;  // by step, the first closed one from there on

    int open_step(int number) const {
        if (number < 0) return number;
        return number < count_of(open_steps) ? open_steps[number] : count_of(closes) + number - count_of(open_steps);
    }
};
