"""The files that scopes save, for `hil analyze`."""
