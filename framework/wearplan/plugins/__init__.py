"""Plugin contracts, the registry and the conformance kit."""
