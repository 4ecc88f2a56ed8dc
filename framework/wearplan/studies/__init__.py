"""Jobs of many solves: roll, train, estimate and tune."""
