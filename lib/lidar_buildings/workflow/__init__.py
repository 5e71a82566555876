"""One function for each step. The modules and the Python interface call the same ones."""
