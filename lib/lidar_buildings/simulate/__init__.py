"""A simulated scanner and town, whose truth is known."""
