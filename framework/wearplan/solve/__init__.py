"""Turn a linopy model into values: the solver adapter and the search."""
