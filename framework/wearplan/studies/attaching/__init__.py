"""Wear on a linopy model of the user's own."""
