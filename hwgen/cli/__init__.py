"""One file a command. Each parses, calls and prints, and imports the heavy parts late."""
