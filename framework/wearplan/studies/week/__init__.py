"""A planner's week: judge a schedule, explain a shortage, keep and compare plans, and move on."""
