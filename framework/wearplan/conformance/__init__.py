"""Check a plugin against its contract."""
