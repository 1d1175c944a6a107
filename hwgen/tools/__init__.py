"""Running outside tools, and keeping what they make."""
