// The plain step.
#pragma once
#include "../trial.hpp"

inline void one_more_or_less(Trial& trial) { trial.periods.change(trial.route, trial.period, trial.random.sign()); }
