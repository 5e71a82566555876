"""The detection methods with their papers' own steps and values, for preset=published.

There is one file for each paper. A class here derives from our adapted form, and overrides what we
changed. Where a paper leaves a value open, that of the adapted form stays.
"""
