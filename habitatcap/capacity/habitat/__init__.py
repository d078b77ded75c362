"""Which reaches are spawning or rearing habitat, and their intrinsic potential."""
