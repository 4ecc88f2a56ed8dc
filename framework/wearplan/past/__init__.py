"""What has happened by a moment, and the state in which that leaves the plant."""
