"""`hil check`: whether a bench is what its file says."""
