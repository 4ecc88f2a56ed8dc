"""A first plan, and ways to improve it."""
