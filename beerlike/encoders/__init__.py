"""Networks that turn sound into frames, with their phone networks and their cache."""
