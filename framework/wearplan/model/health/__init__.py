"""The health model: wear, maintenance and their costs, for anything that runs in modes. It knows nothing of batches."""
