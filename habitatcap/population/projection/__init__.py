"""A stock carried forward under harvest, and under changes to its river."""
