// Lets Python's other threads run during a call.
#pragma once

#include <Python.h>

#include <chrono>
#include <thread>

class ReleasedGil {
public:
    ReleasedGil() = default;
    ReleasedGil(const ReleasedGil&) = delete;
    ReleasedGil& operator=(const ReleasedGil&) = delete;

    // Before 3.14, a Python that is exiting unwinds a thread that asks for the GIL, which would abort the process.
    ~ReleasedGil() noexcept(false) {
        SleepIfUnwound guard;
        PyEval_RestoreThread(state);
        guard.has_returned = true;
    }

private:
    struct SleepIfUnwound {
        bool has_returned = false;

        ~SleepIfUnwound() {
            while (!has_returned) std::this_thread::sleep_for(std::chrono::hours(1));
        }
    };

    PyThreadState* state = PyEval_SaveThread();
};
