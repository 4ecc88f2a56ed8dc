"""Relaxations, cuts, and proofs that a shortage cannot be avoided."""
