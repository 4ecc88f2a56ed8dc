// What a job pays for the resources that it holds, at their prices of the time.
#pragma once
#include "schedule.hpp"

struct Bill {
    double fixed = 0, per_size = 0;
};

inline Bill bill_of(const Plant& plant, const Schedule& schedule, int job) {
    const Operation& operation = schedule.operation(job);
    Bill bill;
    for (const Charge& charge : operation.charges) {
        const Reals& before = plant.tariffs[charge.tariff];
        auto until = [&](int step) { return before[std::clamp(step, 0, count_of(before) - 1)]; };
        int begin = schedule[job].start - (charge.in_setup ? schedule[job].lead : 0);
        int steps = std::min(charge.steps, charge.in_setup ? schedule.setup_steps(job) : schedule[job].work);
        operation.each_span(begin, steps, [&](int first, int end) {
            bill.fixed += charge.amount * (until(end) - until(first));
            bill.per_size += charge.per_size * (until(end) - until(first));
        });
    }
    return bill;
}
