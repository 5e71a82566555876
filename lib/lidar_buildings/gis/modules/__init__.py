"""One file for each module: it reads the options, calls the workflow, and writes the maps."""
