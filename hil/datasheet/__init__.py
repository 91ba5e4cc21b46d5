"""Rows, ratings, readings, results and verdicts: plain values, with no input or output."""
