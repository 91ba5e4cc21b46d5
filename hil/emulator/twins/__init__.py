"""Emulated instruments, one file per family. A class that lists `models` can be served."""
