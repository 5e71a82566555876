"""The one engine: it plans tiles, runs them, and joins their results.

`engine` runs a stage on the workers of `pools`, and keeps its results in the `store` under a
`digest`. `sources` opens the files, and `survey` has `spill` sort them into `tiles`. Stages then
read windows of `points` and `rasters`. `regions` and `batches` serve whole objects.
"""
