"""A plan against its spec, with nothing taken from the model."""
