"""From points to cells, and filters over cells."""
