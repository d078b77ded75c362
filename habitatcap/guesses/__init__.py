"""What each doubtful guess about a barrier, a line or a unit is worth, in fish."""
