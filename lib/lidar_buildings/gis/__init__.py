"""The only code that imports grass: options in, maps out, messages and progress."""
