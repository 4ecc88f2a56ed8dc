// Maintenance in idle time saves a later period the time.
#pragma once
#include "../trial.hpp"

inline void maintain(Trial& trial) { trial.put(trial.plant.units[trial.unit()].maintenance); }
