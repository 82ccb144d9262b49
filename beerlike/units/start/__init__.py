"""Where the units of a phone loop start."""
