"""`hil run --record` and `--replay`."""
