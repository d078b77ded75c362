"""What a yearly table of adults counts: which column, species, stock, kind and origin."""
