"""Read and validate a spec."""
