"""From schedules and plans to failure probabilities."""
