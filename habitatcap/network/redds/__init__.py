"""Redd surveys on the network: where each count lies, and what was searched in each year."""
