#!/usr/bin/env python3

############################################################################
#
# MODULE:       r.lidar.building.detect
# AUTHOR(S):    The lidar.buildings maintainers
# PURPOSE:      Finds buildings in a laser scan, or in rasters made from one.
# COPYRIGHT:    (C) 2026 by the lidar.buildings maintainers
#
#               This program is free software under the GNU General Public
#               License (>=v2). Read the file LICENSE that comes with it.
#
# SPDX-License-Identifier: GPL-2.0-or-later
#
############################################################################

# Written by tools/scripts.py from the library's options/modules.py. The code is in gis/modules/.

# %module
# % description: Finds buildings in a laser scan, or in rasters made from one.
# % keyword: raster
# % keyword: LIDAR
# % keyword: buildings
# % keyword: classification
# %end
# %option G_OPT_F_INPUT
# % key: input
# % required: no
# % description: LAS, LAZ, COPC, XYZ text, VPC, EPT, zip or gzip files, or folders of them
# % guisection: Input
# % multiple: yes
# %end
# %option G_OPT_F_INPUT
# % key: file
# % required: no
# % description: Text file that lists the inputs, one a line
# % guisection: Input
# %end
# %option G_OPT_V_INPUT
# % key: points
# % required: no
# % description: Name of a vector map
# % guisection: Input
# % label: 3D vector map of points
# %end
# %option G_OPT_R_INPUT
# % key: surface
# % required: no
# % description: Surface model, whose cells stand in for points
# % guisection: Input
# %end
# %option
# % key: codes
# % type: string
# % required: no
# % description: The survey's own class codes, as in building:19,ground:20,ignore:11
# % guisection: Input
# % multiple: yes
# %end
# %option
# % key: z_unit
# % type: string
# % required: no
# % description: Unit of height, where a file does not say
# % guisection: Input
# % options: meters,feet,us_feet,centimeters
# %end
# %option
# % key: strips
# % type: string
# % required: no
# % description: What to do with flight strips that disagree in height or in plan
# % guisection: Input
# % options: auto,keep
# % descriptions: auto;Align them for the analysis, and warn;keep;Use the points as they are
# % answer: auto
# %end
# %option G_OPT_R_INPUT
# % key: ndsm
# % required: no
# % description: Height above the terrain
# % guisection: Rasters
# %end
# %option G_OPT_R_INPUT
# % key: echoratio
# % required: no
# % description: Echo ratio in percent
# % guisection: Rasters
# %end
# %option G_OPT_R_INPUT
# % key: dsm
# % required: no
# % description: Surface model
# % guisection: Rasters
# %end
# %option G_OPT_R_INPUT
# % key: difference
# % required: no
# % description: First minus last echo
# % guisection: Rasters
# %end
# %option G_OPT_R_INPUT
# % key: ndvi
# % required: no
# % description: NDVI from -1 to 1; by default from the points' red and near infrared
# % guisection: Rasters
# %end
# %option G_OPT_R_OUTPUT
# % key: output
# % required: yes
# % description: One category for each building
# %end
# %option G_OPT_R_OUTPUT
# % key: seeds
# % required: no
# % description: The buildings before they are grown
# % guisection: Output
# %end
# %option G_OPT_R_OUTPUT
# % key: confidence
# % required: no
# % description: Each building's confidence, from 0 to 1
# % guisection: Output
# %end
# %option G_OPT_R_OUTPUT
# % key: landcover
# % required: no
# % description: Building, tree, grass and bare soil (method=evidence)
# % guisection: Output
# %end
# %option G_OPT_V_OUTPUT
# % key: trees
# % required: no
# % description: Single crowns with height, width and type (method=laplace)
# % guisection: Output
# %end
# %option G_OPT_V_OUTPUT
# % key: tree_models
# % required: no
# % description: 3D vector map of those trees (method=laplace)
# % guisection: Output
# %end
# %option
# % key: resolution
# % type: double
# % required: no
# % description: Cell size in metres; by default the region's, or with -e from the point spacing
# % guisection: Output
# % options: 0.05-1000
# %end
# %option
# % key: min_area
# % type: double
# % required: no
# % description: Default: 4 (auto), 5 (echoratio), 6 (evidence), 10 (rules), 15 (laplace), 15 (normals), 15 (texture), 3 (classes)
# % guisection: Detection
# % label: Minimum area of a building [square metres]
# %end
# %option
# % key: min_confidence
# % type: double
# % required: no
# % description: Default: 0.3 (auto)
# % guisection: Detection
# % label: Minimum confidence of a building
# %end
# %option
# % key: ground
# % type: string
# % required: no
# % description: Where ground points come from
# % guisection: Ground
# % options: auto,classes,filter
# % descriptions: auto;Class 2 where the survey has it, else the filter;classes;Class 2 only;filter;The filter, whatever the classes
# % answer: auto
# %end
# %option G_OPT_R_INPUT
# % key: dtm
# % required: no
# % description: Terrain model to use in place of ground points
# % guisection: Ground
# %end
# %option G_OPT_M_NPROCS
# % key: nprocs
# % required: no
# % description: 0 uses all cores, and a negative number leaves that many cores free
# % guisection: Resources
# % label: Number of processes
# % answer: 0
# %end
# %option
# % key: memory
# % type: integer
# % required: no
# % description: Memory for all processes in MB; by default half the machine's or container's
# % guisection: Resources
# % options: 1-100000000
# %end
# %option G_OPT_M_DIR
# % key: workdir
# % required: no
# % description: Folder that keeps finished tiles, so that a run can resume
# % guisection: Resources
# %end
# %option
# % key: scheduler
# % type: string
# % required: no
# % description: Address of a Dask scheduler, such as tcp://10.0.0.5:8786
# % guisection: Resources
# %end
# %option
# % key: method
# % type: string
# % required: no
# % description: Detection method
# % guisection: Detection (other methods)
# % options: auto,echoratio,evidence,rules,laplace,normals,texture,classes
# % descriptions: auto;Neural networks that see each roof in its surroundings, needs no tuning;echoratio;Seeds from height and echo ratio, grown (Höfle et al.);evidence;Dempster-Shafer fusion of height, roughness, echoes and NDVI (Rottensteiner 4, 5);rules;Thresholds on height, echoes and NDVI, then texture classes (Rottensteiner 2, 3);laplace;Regions from the Laplacian of the DSM, classed by echo difference (Wang et al.);normals;Row and column ground filter, consistent normals and clusters (Kim and Shan);texture;Gabor segmentation, co-occurrence features and rough-set rules (Wang and Zhao);classes;Trust the survey's class 6
# % answer: auto
# %end
# %option
# % key: preset
# % type: string
# % required: no
# % description: The form of a method that comes from a paper
# % guisection: Detection (other methods)
# % options: adapted,published
# % descriptions: adapted;With our changes, which give better results on today's scans;published;With the paper's own steps and values, which docs/methods.md lists
# % answer: adapted
# %end
# %option G_OPT_V_INPUT
# % key: training
# % required: no
# % description: Name of a vector map
# % guisection: Detection (other methods)
# % label: Labelled polygons for method=texture
# %end
# %option G_OPT_DB_COLUMN
# % key: training_column
# % required: no
# % description: Column of training= that holds 1 or building for buildings
# % guisection: Detection (other methods)
# % answer: class
# %end
# %option
# % key: radius
# % type: double
# % required: no
# % description: Default: twice the point spacing, and at least 0.5 (echoratio). See Höfle 3.1.1
# % guisection: Detection (other methods)
# % label: Search radius of the echo ratio [metres]
# %end
# %option
# % key: plane_sigma
# % type: double
# % required: no
# % description: Default: 0.5 (echoratio). See Höfle 3.1.2
# % guisection: Detection (other methods)
# % label: Maximum RMS of a local plane whose slope is used to widen the search [metres]
# %end
# %option
# % key: min_height
# % type: double
# % required: no
# % description: Default: 2 (echoratio), 2 (evidence), 2 (rules), 2 (laplace), 2 (normals), 2 (texture)
# % guisection: Detection (other methods)
# % label: Minimum height of a building [metres]
# %end
# %option
# % key: min_ratio
# % type: double
# % required: no
# % description: Default: 75 (echoratio). See Höfle 3.2
# % guisection: Detection (other methods)
# % label: Minimum echo ratio of a seed [percent]
# %end
# %option
# % key: mode_size
# % type: integer
# % required: no
# % description: Default: 3 (echoratio). See Höfle 3.2
# % guisection: Detection (other methods)
# % label: Side of the mode filter, as an odd number [cells]
# %end
# %option
# % key: grow
# % type: double
# % required: no
# % description: Default: 4 (echoratio), 2 (evidence), 2 (rules), 1.5 (laplace), 2.5 (texture)
# % guisection: Detection (other methods)
# % label: Distance by which regions grow into raised cells [metres]
# %end
# %option
# % key: min_width
# % type: double
# % required: no
# % description: Default: 2.5 (evidence), 3 (rules), 2.5 (laplace), 1.5 (texture)
# % guisection: Detection (other methods)
# % label: Minimum width of a part of a building [metres]
# %end
# %option
# % key: tree_share
# % type: double
# % required: no
# % description: Default: the share that is rough (evidence). See Rottensteiner 5.4.1.2
# % guisection: Detection (other methods)
# % label: Share of the scene that is under trees [percent]
# %end
# %option
# % key: max_ndvi
# % type: double
# % required: no
# % description: Default: 0.2 (evidence), 0.3 (rules)
# % guisection: Detection (other methods)
# % label: NDVI above which a cell is vegetation
# %end
# %option
# % key: max_difference
# % type: double
# % required: no
# % description: Default: 0.5 (evidence), 1 (rules), 0.5 (laplace)
# % guisection: Detection (other methods)
# % label: Maximum height between the first and the last echo on a roof [metres]
# %end
# %option
# % key: edge_width
# % type: double
# % required: no
# % description: Default: 1 (evidence), 1 (rules), 1 (laplace)
# % guisection: Detection (other methods)
# % label: Width of the band along walls where roughness is ignored [metres]
# %end
# %option
# % key: echo_trust
# % type: double
# % required: no
# % description: Default: 0.8 (evidence). See Rottensteiner 5.4.1.4
# % guisection: Detection (other methods)
# % label: Weight of single echoes as evidence against a tree. Chapter 4 has 1, and chapter 5 has 0
# %end
# %option
# % key: roughness_from
# % type: string
# % required: no
# % description: Default: last (evidence). See Rottensteiner 5.4.1.2
# % guisection: Detection (other methods)
# % label: The echoes whose surface gives the roughness
# % options: first,last
# %end
# %option
# % key: min_homogeneous
# % type: double
# % required: no
# % description: Default: 25 (rules). See Rottensteiner 3.3.3
# % guisection: Detection (other methods)
# % label: Minimum share of a building's cells that are homogeneous [percent]
# %end
# %option
# % key: max_point_like
# % type: double
# % required: no
# % description: Default: 50 (rules). See Rottensteiner 2.4
# % guisection: Detection (other methods)
# % label: Maximum share of a building's cells that are point-like [percent]
# %end
# %option
# % key: smoothing
# % type: double
# % required: no
# % description: Default: 8 (laplace). See Wang et al. 3.1
# % guisection: Detection (other methods)
# % label: Sigma of the Gaussian filter. Use about half the width of a building [metres]
# %end
# %option
# % key: min_signal
# % type: double
# % required: no
# % description: Default: 0 (laplace). See Wang et al. 4.2
# % guisection: Detection (other methods)
# % label: Minimum share of a building's cells with an echo difference [percent]
# %end
# %option
# % key: max_signal
# % type: double
# % required: no
# % description: Default: 40 (laplace). See Wang et al. 4.2
# % guisection: Detection (other methods)
# % label: Maximum share of a building's cells with an echo difference [percent]
# %end
# %option
# % key: max_angle
# % type: double
# % required: no
# % description: Default: 10 (normals). See Kim and Shan
# % guisection: Detection (other methods)
# % label: Maximum mean angle between neighbouring normals [degrees]
# %end
# %option
# % key: max_width
# % type: double
# % required: no
# % description: Default: 60 (normals)
# % guisection: Detection (other methods)
# % label: Maximum width of an object that the row and column filter removes [metres]
# %end
# %option
# % key: max_energy
# % type: double
# % required: no
# % description: Default: 0.12 (texture). See Wang and Zhao 3.2.2
# % guisection: Detection (other methods)
# % label: Maximum Gabor amplitude of a roof. Cells over it in every direction are trees [metres]
# %end
# %flag
# % key: e
# % description: Use the extent of the input, not the region
# % guisection: Output
# %end
# %flag
# % key: o
# % description: Take the input to be in the project's CRS, whatever it says
# % guisection: Input
# %end
# %flag
# % key: w
# % description: Reproject the input to the project's CRS
# % guisection: Input
# %end
# %rules
# % required: input,file,points,surface,ndsm,dsm
# % exclusive: input,file,points,surface
# % exclusive: -o,-w
# %end

import sys
from pathlib import Path

import grass.script as gs


def main() -> int:
    options, flags = gs.parser()
    root = Path(__file__).resolve().parents[1]
    for folder in (root / "etc" / "lidar.buildings", root / "lib"):
        if (folder / "lidar_buildings").is_dir():
            sys.path.insert(0, str(folder))
    from lidar_buildings.gis.launch import launch

    return launch("r.lidar.building.detect", options, flags)


if __name__ == "__main__":
    sys.exit(main())
