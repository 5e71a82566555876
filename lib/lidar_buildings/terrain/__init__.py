"""Ground filters. Each takes the lowest point of every cell, and says which are ground."""
