"""What one `hil run` does: its corners, units and repeats, and going on after a kill."""
