"""The default ground filter: networks propose, and tests of the whole decide."""
