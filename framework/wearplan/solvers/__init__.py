"""Calls of HiGHS and other solvers. Nothing here knows what a plant is."""
