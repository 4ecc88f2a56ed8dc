"""Result types, their files, and the replay of a plan."""
