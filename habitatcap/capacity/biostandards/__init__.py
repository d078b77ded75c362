"""Densities measured on index rivers, and the models of Parken et al. (2002) that use them."""
