"""Rules against counts of batches that no schedule could carry out, one kind to a file."""
