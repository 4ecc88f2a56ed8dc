"""The steps of a solve, which several studies share."""
