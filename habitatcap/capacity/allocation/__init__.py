"""Sharing a basin's spawners among its reaches: by relative density, temperature and redds."""
