// A tool or a part goes without a maintenance, and gets one as late as its wear allows if it must.
#pragma once
#include "../services.hpp"

inline void drop_service(Trial& trial) {
    if (int job = service_near_focus(trial); job != NONE) trial.schedule.remove(job);
}
