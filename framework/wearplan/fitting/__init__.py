"""Learn wear from sensor readings."""
