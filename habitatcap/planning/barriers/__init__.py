"""A barrier programme: what repairs gain, for one species or several, and how firm a choice is."""
