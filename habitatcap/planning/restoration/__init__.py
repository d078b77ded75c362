"""What ponds, wood, shade and cleaner gravel would gain, by scaling a run's own estimate."""
