"""Smsy, Sgen and the other reference points, from a curve or from Srep and productivity."""
