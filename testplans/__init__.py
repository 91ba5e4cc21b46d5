"""What to measure: a folder per part, and the procedures that parts share."""
