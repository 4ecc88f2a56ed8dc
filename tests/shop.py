"""A schedule small enough to follow by hand: two pots of sauce, two fillings and two orders."""

import pandas as pd
import wearplan

SAUCES = {
    "format": 1,
    "time": {"start": "2027-01-04T06:00:00", "unit": "h", "step": 1, "period": 48, "periods": 1},
    "states": {"Pulp": {"initial": "unlimited"}, "Sauce": {}, "Jars": {"initial": 20}},
    "tasks": {
        "Cook": {"inputs": {"Pulp": 1}, "outputs": {"Sauce": 1}},
        "Fill": {"inputs": {"Sauce": 1}, "outputs": {"Jars": 2}},
    },
    "units": {
        "Pot": {"batch_max": 100, "wear": {"threshold": 50}, "maintenance": {"duration": 3, "cost": 100}},
        "Line": {"batch_max": 80},
    },
    "operations": [
        {"task": "Cook", "unit": "Pot", "duration": 2, "wear_mean": 5, "setup": {"duration": 1}},
        {"task": "Fill", "unit": "Line", "duration": 2},
    ],
    "calendars": [{"open": ["Mon-Fri 06:00-14:00"]}],
    "orders": [
        {"name": "A", "state": "Jars", "amount": 150, "due": 8},
        {"name": "B", "state": "Jars", "amount": 150, "due": 30},
    ],
}
JOBS = [("Pot", "Cook", 1, 100), ("Pot", "Cook", 3, 100), ("Line", "Fill", 5, 80), ("Line", "Fill", 25, 70)]


def evaluated(data=SAUCES):
    schedule = pd.DataFrame([*JOBS, ("Pot", "maintenance", 7, None)], columns=["unit", "task", "start", "size"])
    return wearplan.evaluate(wearplan.load(data), schedule).plan
