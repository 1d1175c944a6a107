"""The files that users bring: tables, recordings and their labels."""
