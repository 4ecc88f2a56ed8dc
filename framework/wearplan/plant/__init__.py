"""The plant in jobs: when one ends, and what it holds, takes, gives and wears. Times are in steps."""
