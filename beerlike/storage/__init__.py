"""How anything is kept on disk: whole or not at all, with a version, and with no code in it."""
