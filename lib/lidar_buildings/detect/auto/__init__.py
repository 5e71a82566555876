"""The default method, which joins all the evidence."""
