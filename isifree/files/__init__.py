"""Graph files, time series and symbol streams."""
