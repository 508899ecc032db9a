"""The `Code` that users hold, and the published ones."""
