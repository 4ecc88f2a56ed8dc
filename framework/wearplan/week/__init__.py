"""A planner's week: evaluate, explain, compare and advance."""
