// A plan as the moves see it: each unit's jobs in period 1, and counts of batches after that.
//
// A move says what it wants, and this makes room for it. Planned maintenance is never moved: after each change it is
// put as late as the wear allows, where it wastes least.
#pragma once
#include "decisions.hpp"
#include "plant.hpp"

constexpr int MAINTENANCE = -1, NONE = -1;

struct Job {
    int operation, start;
    bool operator==(const Job& other) const { return operation == other.operation && start == other.start; }
};
using Jobs = std::vector<Job>;

class Draft {
public:
    const Plant plant;
    Decisions decisions;
    Random random;
    std::vector<Jobs> jobs;

    Draft(const Arrays& in)
        : plant(in),
          decisions(in),
          random(uint64_t(in.number("seed"))),
          jobs(plant.units.size()),
          final_wear(plant.units.size()),
          is_touched(plant.units.size()) {
        for (int u = 0; u < int(plant.units.size()); u++) {
            jobs[u] = jobs_in(decisions.x, u);
            follow_schedule(u), follow_periods(u, 0);
            final_wear[u] = price_of_wear(u), wear_cost += final_wear[u];
        }
        kept_jobs = jobs, kept_final_wear = final_wear, kept_wear_cost = wear_cost;
    }

    Jobs jobs_in(const Ints& x, int u) const {
        Jobs found;
        for (int t = 0; t < plant.steps; t++) {
            if (x[plant.units[u].start[t]]) found.push_back({MAINTENANCE, t});
            for (int o : plant.units[u].operations)
                if (x[plant.operations[o].start[t]]) found.push_back({o, t});
        }
        return found;
    }

    double total() const { return decisions.total() + wear_cost; }
    int steps_of(int u, const Job& job) const {
        return job.operation == MAINTENANCE ? plant.units[u].maintenance_steps : plant.operations[job.operation].steps;
    }

    // The unit's jobs, to be changed. They are written to the decisions in `within`.
    Jobs& edit(int u) {
        touch(u);
        return jobs[u];
    }

    // Job `at` keeps its start. Its neighbours give way to either side, and drop out if they leave the period.
    void make_room(int u, int at) {
        Jobs& list = edit(u);
        int earliest = plant.units[u].free_from;
        for (int k = 0; k < at; k++) earliest += steps_of(u, list[k]);
        list[at].start = std::max(list[at].start, earliest);
        for (int k = at - 1; k >= 0; k--)
            list[k].start = std::min(list[k].start, list[k + 1].start - steps_of(u, list[k]));
        for (size_t k = at + 1; k < list.size(); k++)
            list[k].start = std::max(list[k].start, list[k - 1].start + steps_of(u, list[k - 1]));
        while (!list.empty() && list.back().start >= plant.steps) list.pop_back();
    }

    int count(int route, int p) const {
        int sum = 0;
        for (int o : plant.routes[route].operations) sum += decisions.x[plant.operations[o].count[p]];
        return sum;
    }

    int mode_in(int u, int p) const {
        for (int o : plant.units[u].operations)
            if (plant.operations[o].mode != NONE && decisions.x[plant.operations[o].count[p]])
                return plant.operations[o].mode;
        return NONE;
    }

    Ints counts(int u, int p) const {
        Ints found;
        for (int route : plant.units[u].routes) found.push_back(count(route, p));
        return found;
    }

    // Plans these counts of the unit's routes in `mode`, or else in the gentlest mode that has time for them.
    // If they do not fit, batches are dropped, those of the route to `spare` last.
    void plan(int u, int p, const Ints& wanted, int mode, int spare = NONE) {
        const Unit& unit = plant.units[u];
        touch(u);
        if (mode == NONE) mode = gentlest(u, p, wanted);
        for (int o : unit.operations) decisions.set(plant.operations[o].count[p], 0);
        for (size_t k = 0; k < wanted.size(); k++)
            if (int o = in_mode(unit.routes[k], mode); o != NONE)
                decisions.set(plant.operations[o].count[p], wanted[k]);
        trim(u, p, spare);
    }

    // Adds batches of the unit's tasks while they fit.
    void fill(int u, int p) {
        const Unit& unit = plant.units[u];
        touch(u);
        for (int misses = 0, mode = mode_in(u, p); misses < 3;) {
            int o = in_mode(random.pick(unit.routes), mode);
            if (o == NONE) return;
            int column = plant.operations[o].count[p];
            decisions.set(column, decisions.x[column] + 1);
            if (!decisions.holds(column)) decisions.set(column, decisions.x[column] - 1), misses++;
        }
    }

    // Whether the changes make a valid plan that costs at most `cutoff`.
    bool within(double cutoff) {
        for (int u : touched)
            if (jobs[u] != kept_jobs[u])
                for (const Job& job : kept_jobs[u]) decisions.set(column_of(u, job), 0);
        for (int u : touched)
            if (jobs[u] != kept_jobs[u]) write_jobs(u);
        for (int u : touched) {
            if (!follow_schedule(u) || !place_maintenance(u)) return false;
            wear_cost -= final_wear[u], final_wear[u] = price_of_wear(u), wear_cost += final_wear[u];
        }
        return decisions.within(cutoff - wear_cost);
    }

    void keep() {
        for (int u : touched) kept_jobs[u] = jobs[u], kept_final_wear[u] = final_wear[u], is_touched[u] = false;
        touched.clear(), kept_wear_cost = wear_cost, decisions.keep();
    }

    void undo() {
        for (int u : touched) jobs[u] = kept_jobs[u], final_wear[u] = kept_final_wear[u], is_touched[u] = false;
        touched.clear(), wear_cost = kept_wear_cost, decisions.undo();
    }

private:
    std::vector<Jobs> kept_jobs;
    Reals final_wear, kept_final_wear, wear;  // wear: by period, from the scheduled one, and then by corner
    double wear_cost = 0, kept_wear_cost = 0;
    Ints touched, present;
    std::vector<char> is_touched;

    int column_of(int u, const Job& job) const {
        return (job.operation == MAINTENANCE ? plant.units[u].start : plant.operations[job.operation].start)[job.start];
    }

    // A job that breaks a rule where it is (downtime, a changeover, a plugin's) waits for the first step that does not.
    void write_jobs(int u) {
        Jobs& list = jobs[u];
        int free = 0;
        for (size_t at = 0; at < list.size(); at++) {
            Job& job = list[at];
            for (job.start = std::max(job.start, free); job.start < plant.steps; job.start++) {
                decisions.set(column_of(u, job), 1);
                if (plant.periods && job.start + steps_of(u, job) > plant.steps) trim(u, 0, NONE);
                if (!plant.has_own_rules || decisions.holds(column_of(u, job))) break;
                decisions.set(column_of(u, job), 0);
            }
            if (job.start >= plant.steps) return list.resize(at);
            free = job.start + steps_of(u, job);
        }
    }

    void touch(int u) {
        if (is_touched[u]) return;
        is_touched[u] = true, touched.push_back(u);
        for (int column : plant.units[u].planned) decisions.set(column, 0);
    }

    int in_mode(int route, int mode) const {
        for (int o : plant.routes[route].operations)
            if (plant.operations[o].mode == mode || plant.operations[o].mode == NONE) return o;
        return NONE;
    }

    int gentlest(int u, int p, const Ints& wanted) {
        const Unit& unit = plant.units[u];
        bool maintained = decisions.x[unit.planned[p]] || (decisions.was(unit.planned[p]) && random.chance(0.7));
        int best = NONE, room = plant.steps - maintained * unit.maintenance_steps;
        if (p == 0 && !jobs[u].empty())
            room -= std::max(0, jobs[u].back().start + steps_of(u, jobs[u].back()) - plant.steps);
        std::pair<int, double> least{INT32_MAX, 0};
        for (int mode : unit.modes) {
            std::pair<int, double> load{-room, 0};
            for (size_t k = 0; k < wanted.size(); k++) {
                int o = in_mode(unit.routes[k], mode);
                if (o == NONE || !decisions.usable(plant.operations[o].count[p]))
                    load.first += wanted[k] * 2 * plant.steps;
                else
                    load.first += wanted[k] * plant.operations[o].steps,
                        load.second += wanted[k] * plant.operations[o].strain;
            }
            load.first = std::max(load.first, 0);
            if (load < least) least = load, best = mode;
        }
        return best;
    }

    void trim(int u, int p, int spare) {
        for (;;) {
            bool fits = true;
            int spared = NONE;
            present.clear();
            for (int o : plant.units[u].operations) {
                int column = plant.operations[o].count[p];
                if (!decisions.x[column]) continue;
                fits = fits && decisions.holds(column);
                if (plant.operations[o].route == spare)
                    spared = column;
                else
                    present.push_back(column);
            }
            if (fits) return;
            int column = present.empty() ? spared : random.pick(present);
            decisions.set(column, decisions.x[column] - 1);
        }
    }

    bool follow_schedule(int u) {
        const Unit& unit = plant.units[u];
        size_t corners = unit.initial.size();
        wear.resize(corners * (plant.periods + 1));
        std::copy(unit.initial.begin(), unit.initial.end(), wear.begin());
        bool fine = true;
        for (const Job& job : jobs[u])
            for (size_t c = 0; c < corners; c++) {
                wear[c] = job.operation == MAINTENANCE ? unit.reset : wear[c] + plant.operations[job.operation].wear[c];
                fine &= wear[c] <= unit.limit;
            }
        return fine;
    }

    // Follows the wear from planned period `from` on. Returns the first period that ends above the limit, or NONE.
    int follow_periods(int u, int from) {
        const Unit& unit = plant.units[u];
        size_t corners = unit.initial.size();
        for (int p = from; p < plant.periods; p++) {
            double *level = &wear[(p + 1) * corners], highest = 0;
            std::copy(level - corners, level, level);
            for (int o : unit.operations)
                if (int batches = decisions.x[plant.operations[o].count[p]])
                    for (size_t c = 0; c < corners; c++) level[c] += batches * plant.operations[o].wear[c];
            if (decisions.x[unit.planned[p]])
                for (size_t c = 0; c < corners; c++)
                    level[c] = std::max(unit.reset, level[c] - (unit.limit - 1e-7 - unit.reset));
            for (size_t c = 0; c < corners; c++) highest = std::max(highest, level[c]);
            if (highest > unit.limit) return p;
        }
        return NONE;
    }

    double price_of_wear(int u) const {
        return plant.units[u].price * *std::max_element(wear.end() - plant.units[u].initial.size(), wear.end());
    }

    bool place_maintenance(int u) {
        const Unit& unit = plant.units[u];
        for (int p = 0, due; (due = follow_periods(u, p)) != NONE;) {
            p = latest_free(u, due);
            if (p == due) continue;
            // An early maintenance wastes life. Unless that is an old choice, it may be better to clear time later.
            if (p != NONE && (decisions.was(unit.planned[p]) || random.chance(0.5))) continue;
            if (p != NONE) decisions.set(unit.planned[p], 0);
            p = std::max(0, due + 1 - random.distance(0.25));
            if (decisions.x[unit.planned[p]]) return false;
            decisions.set(unit.planned[p], 1);
            if (random.chance(0.5))
                plan(u, p, counts(u, p), NONE);
            else
                trim(u, p, NONE);
            if (!decisions.holds(unit.planned[p])) return false;
        }
        return true;
    }

    // Maintains in the latest period up to `due` that has time for it. Returns it, or NONE.
    int latest_free(int u, int due) {
        const Ints& planned = plant.units[u].planned;
        for (int p = due; p >= 0; p--) {
            if (decisions.x[planned[p]]) continue;
            decisions.set(planned[p], 1);
            if (decisions.holds(planned[p])) return p;
            decisions.set(planned[p], 0);
        }
        return NONE;
    }
};
