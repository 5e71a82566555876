"""The one engine: it plans tiles, runs them, and joins their results."""
