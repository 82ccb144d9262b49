"""Sound files, recognised by their content and decoded a block at a time."""
