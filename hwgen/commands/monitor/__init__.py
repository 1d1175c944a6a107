"""``hwgen monitor``."""
