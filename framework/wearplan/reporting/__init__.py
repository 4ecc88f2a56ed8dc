"""Turn results into pages, charts and tables."""
