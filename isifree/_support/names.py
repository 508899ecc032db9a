"""The names that users choose between. They stand here so that `--help` need not load NumPy."""

METHODS = ("optimal", "fixed-length", "exhaustive", "fixed-rate", "sliding")
SCHEMES = ("isi-free", "bcsk", "mosk", "mcsk", "ook", "rll", "rlim", "fixed-rate")
DETECTORS = ("threshold", "feedback", "sequence")
ARRIVALS = ("poisson", "exact")
TABLE_FORMATS = ("text", "json", "csv", "markdown", "latex")
COMMAS = ("decimal", "separator", "thousands")
