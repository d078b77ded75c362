"""Spawner-recruit curves: brood tables, likelihoods, priors and posteriors."""
