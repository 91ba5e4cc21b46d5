"""One file per instrument family. A class that lists `models` is found by the catalog."""
