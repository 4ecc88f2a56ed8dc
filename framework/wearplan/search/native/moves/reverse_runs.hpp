// A stretch of jobs runs in the opposite order, which changes the changeovers at both of its ends at once.
#pragma once
#include "../run.hpp"

inline void reverse_runs(Trial& trial) {
    int job = trial.job();
    if (job == NONE) return;
    Run run(trial, job);
    if (run.front() == run.back() || !run.choose_operations(run.unit())) return;
    int before = trial.schedule[run.front()].previous;
    int start = run.start();
    run.take_out();
    run.reverse();
    run.put_after(before, start);
}
