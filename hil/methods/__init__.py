"""Measuring methods that know no part: searches, timing, edges and the plots behind them."""
