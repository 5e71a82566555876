"""The wide view: a convolutional network that sees each cell in its surroundings.

`cells` sums up the points of each cell, `channels` turns that into the network's input, and
`network` runs it. The default ground filter and the default detection both start from its answer.
"""
