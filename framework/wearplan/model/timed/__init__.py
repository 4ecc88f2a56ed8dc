"""Batches whose times do not follow from their start alone: at a rate, with pauses, a wait or a setup, or long."""
