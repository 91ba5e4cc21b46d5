"""From a row to a result: sessions, batches, recordings and `hil check`."""
