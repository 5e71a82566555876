"""The only code that imports GRASS: options in, maps out, messages and progress.

A module's script calls `launch`, which makes a `run` and hands it to the module's file in
`modules`. The run reads maps with `rasters`, `vectors` and `cadastre`. `results` writes the
buildings under names that `staging` gives. Calls to GRASS go through `commands`.
"""
