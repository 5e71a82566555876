"""The command lidar-buildings: the pipeline from files to files, with no GRASS.

`arguments` declares what it takes, `run` gives the pipeline its inputs, and `main` joins the two.
"""
