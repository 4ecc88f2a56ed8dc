"""Wear on a model of the user's own."""
