"""How the molecules of a release reach the receiver."""
