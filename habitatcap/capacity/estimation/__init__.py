"""The models applied to a network: totals for any part of it, with their intervals."""
