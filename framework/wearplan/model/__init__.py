"""Turn a spec into a linopy model."""
