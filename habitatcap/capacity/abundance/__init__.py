"""A basin's spawners in all: a regression on its size and place, updated by its own counts."""
