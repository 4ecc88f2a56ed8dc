"""Answers that share no code with wearplan: a checker of plans, and a planner's rule of thumb."""
