"""A stock's status: its spawners against its benchmarks."""
