"""The scheduled jobs, one by one."""

import math

from reference.books import SLACK, Books


class Schedule(Books):
    def age(self, unit, time):
        self.wear[unit] += self.health(unit).get("ageing", 0) * max(0, time - self.aged[unit])
        self.aged[unit] = max(time, self.aged[unit])

    def within_threshold(self, unit):
        return self.wear[unit] <= self.health(unit).get("threshold", math.inf) + SLACK

    def schedule(self):
        """Walk through all jobs in the order of their starts, and follow each unit's wear and when it is next free."""
        units = self.spec["units"]
        self.wear = {unit: self.health(unit).get("initial", 0) for unit in units}
        self.ended = {unit: {} for unit in units}
        self.free, self.batch_free, self.stopped, self.aged = (dict.fromkeys(units, 0) for _ in range(4))
        self.last_task = {}  # by unit, the task of its last batch
        self.last_run = {}  # by unit, the run of its last job, or None after a maintenance
        for work in sorted(self.spec.get("finished", []), key=lambda w: -w["ago"]):
            self.ended[work["unit"]][work["task"]] = -work["ago"]
            self.last_task[work["unit"]] = work["task"]
        for work in self.spec.get("running", []):
            self.under_way(work)
        self.worn_out = {unit for unit in units if not self.within_threshold(unit)}
        for job in sorted(self.plan.get("batches", []) + self.plan.get("maintenance", []), key=lambda j: j["start"]):
            start = job["start"]
            where = f"{job['unit']} at {job['start']}"
            self.require(
                0 <= start < self.span and self.on_grid(start), f"{where}: not on the grid of the scheduled periods"
            )
            self.require(
                not self.is_closed(job["unit"], "starts" if "task" in job else "maintenance", self.steps(start)),
                f"{where}: starts outside its calendar",
            )
            (self.batch if "task" in job else self.maintain)(job, start, where)
        for unit in units:
            self.age(unit, self.span)
            self.require(self.within_threshold(unit), f"{unit}: ends the schedule above its threshold")
        for op, total in self.runs:
            self.require(
                total >= (op["setup"].get("min_run") or 0) - SLACK,
                f"{op['unit']}: a run of {op['task']} is shorter than its min_run",
            )

    def under_way(self, work):
        unit = work["unit"]
        end = self.up(work["remaining"])
        if work.get("maintenance"):
            self.repairs.append((0, end))
            return self.renew(unit, end)
        if not work.get("cleaning"):
            op = self.operations[self.key(work)]
            began = end - self.up(op["duration"])
            self.ended[unit][op["task"]] = end
            self.last_task[unit] = op["task"]
            self.wear[unit] += self.worst_wear(op) * end / self.up(op["duration"])
            self.worked.append((work, range(self.steps(began), self.steps(end))))
            end += self.up(op.get("cleaning", 0))
            for state, share, delay in self.releases(op):
                if began + delay > 1e-9:
                    self.transfer(state, began + delay + self.quarantine(state), share * work["size"])
        self.free[unit] = self.batch_free[unit] = end

    def renew(self, unit, end):
        for name in (unit, *(self.spec["units"][unit]["maintenance"].get("renews") or [])):
            self.wear[name] = self.health(name).get("reset", 0)
            self.aged[name] = end
            self.free[name] = end
            self.last_run[name] = None
            getattr(self, "worn_out", set()).discard(name)
        if whole := self.spec["units"][unit].get("part_of"):
            self.stopped[whole] = max(self.stopped[whole], end)

    def maintain(self, job, start, where):
        unit = self.spec["units"][job["unit"]]
        repair = unit["maintenance"]
        end = start + self.up(repair["duration"])
        wears = repair.get("wears") or {}
        for name in (job["unit"], *(repair.get("renews") or []), *wears):
            self.require(start >= self.free[name] - 1e-9, f"{where}: {name} is busy until {self.free[name]}")
            self.age(name, start)
            self.require(
                name in self.worn_out or self.within_threshold(name), f"{where}: {name} has aged past its threshold"
            )
        self.require(
            start >= self.batch_free.get(unit.get("part_of"), 0) - 1e-9, f"{where}: {unit.get('part_of')} is busy"
        )
        self.require(abs(job["end"] - end) < 1e-9, f"{where}: should end at {end}")
        self.renew(job["unit"], end)
        for name, amount in wears.items():
            self.wear[name] = self.wear[name] + amount
            self.free[name] = end
            self.last_run[name] = None
            self.require(self.within_threshold(name), f"{where}: wears {name} past its threshold")
        self.repairs.append((start, end))
        self.costs["maintenance"] += repair["cost"]

    def in_band(self, op, job, start, where):
        """The operation's figures in the band that the plan names, which may be no better than the wear allows."""
        rows = op.get("worn") or []
        band = job.get("band") or 0
        self.require(0 <= band <= len(rows), f"{where}: there is no band {band}")
        for number, row in enumerate(rows, 1):
            self.age(unit := row.get("unit") or op["unit"], start)
            passed = self.wear[unit] > row["above"] + SLACK
            self.require(not passed or band >= number, f"{where}: {unit} is too worn for band {band}")
            self.require(
                not (row.get("barred") and (passed or band == number)), f"{where}: {unit} is too worn for {op['task']}"
            )
        return (
            op | {key: value for key, value in rows[band - 1].items() if key != "unit" and value is not None}
            if 0 < band <= len(rows)
            else op
        )

    def setup(self, op, job, taken, is_open, where):
        """Check the setup before a batch, unless it continues a run. Return when the batch first takes its units."""
        unit = op["unit"]
        begin = job["start"]
        steps = []
        opening = (
            [op, 0]
            if self.last_task.get(unit) == op["task"] and not any(name in self.last_run for name in taken)
            else None
        )
        run = self.last_run.get(unit, opening)
        if not (
            run and run[0]["task"] == op["task"] and all(self.last_run.get(name, opening) is run for name in taken)
        ):
            run = [op, 0]
            if op.get("setup"):
                changes = [
                    c
                    for c in self.rows(self.spec, "changeovers", unit)
                    if (c["from"], c["to"]) == (self.last_task.get(unit), op["task"])
                ]
                terms = (changes or [op["setup"]])[0]
                begin = job["start"] if job.get("setup_start") is None else job["setup_start"]
                steps = [
                    k for k in range(self.steps(begin), self.steps(job["start"])) if is_open(k) or not op.get("pauses")
                ][: self.steps(terms.get("duration", 0))]
                self.require(
                    begin >= 0
                    and self.on_grid(begin)
                    and len(steps) == self.steps(terms.get("duration", 0))
                    and all(map(is_open, steps)),
                    f"{where}: lacks its setup",
                )
                self.costs["changeovers"] += terms.get("cost", 0)
                self.runs.append(run)
        run[1] += job["size"]
        self.last_run |= dict.fromkeys(taken, run)
        self.last_task[unit] = op["task"]
        self.set_up.append((job, steps))
        return begin

    def batch(self, job, start, where):
        unit = job["unit"]
        size = job["size"]
        end = job["end"]
        op = self.in_band(self.operations[self.key(job)], job, start, where)
        taken = {unit: op} | {name: wear | {"unit": name} for name, wear in (op.get("uses") or {}).items()}

        def is_open(step):
            return not any(self.is_closed(name, "batches", step) for name in taken)

        def needs(amount):
            return max(1, self.steps(op.get("duration", 0) + (op.get("duration_per_size") or 0) * amount))

        work = [k for k in range(self.steps(start), self.steps(end)) if is_open(k) or not op.get("pauses")]
        full = needs((self.spec["units"][unit] | op)["batch_max"])
        whole = self.on_grid(end) and work and work[0] == self.steps(start) and work[-1] + 1 == self.steps(end)
        self.require(
            whole and needs(size - SLACK) <= len(work) <= full,
            f"{where}: should end after {needs(size - SLACK)} to {full} steps of work, not at {end}",
        )
        emptied = job.get("emptied") or end
        self.require(
            self.on_grid(emptied) and end - 1e-9 <= emptied <= end + (op.get("hold") or 0) + 1e-9,
            f"{where}: may not hold its output until {emptied}",
        )
        self.require(self.planned or emptied <= self.span + 1e-9, f"{where}: ends after the last period")
        free = self.steps(emptied)
        cleaning = []
        while len(cleaning) < self.steps(op.get("cleaning", 0)):
            cleaning += [free] if is_open(free) or not op.get("pauses") else []
            free += 1
        self.require(all(map(is_open, work + cleaning)), f"{where}: runs during downtime")
        begin = self.setup(op, job, taken, is_open, where)
        for name, wear in taken.items():
            self.require(
                begin >= max(self.free[name], self.stopped[name]) - 1e-9,
                f"{where}: {name} is busy until {max(self.free[name], self.stopped[name])}",
            )
            self.age(name, start)
            self.wear[name] += self.worst_wear(wear) * len(work) / full
            self.require(
                self.within_threshold(name), f"{where}: wear {self.wear[name]:.4f} of {name} passes the threshold"
            )
            self.free[name] = self.batch_free[name] = free * self.step
        for change in self.rows(self.spec, "changeovers", unit):
            if change["to"] == op["task"] and change["from"] in self.ended[unit] and not op.get("setup"):
                self.require(
                    start >= self.ended[unit][change["from"]] + self.up(change.get("duration", 0)) - 1e-9,
                    f"{where}: changeover from {change['from']} is cut short",
                )
        self.ended[unit][op["task"]] = emptied
        self.worked.append((job, work))
        self.charge(op, 1, size, where)
        for state, share in self.spec["tasks"][op["task"]]["inputs"].items():
            self.transfer(state, start, -share * size)
        for state, share in self.spec["tasks"][op["task"]]["outputs"].items():
            after = min(len(work), self.steps((op.get("release") or {}).get(state, len(work) * self.step)))
            arrives = (work[after - 1] + 1 if after else self.steps(start)) * self.step + self.quarantine(state)
            self.transfer(state, arrives, share * size * op.get("yield", 1))
            for step in range(self.steps(arrives), self.steps(emptied)) if after == len(work) else ():
                self.room[state, step] += share * size * op.get("yield", 1)
