"""From points to the outlines of buildings, houses and trees."""
