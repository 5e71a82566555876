"""Commands for those who try, test or change the project."""
