"""Fits the default ground filter and detection, the houses of -s, and method=texture."""

from __future__ import annotations

import argparse
from pathlib import Path

from lidar_buildings.detect.auto import points
from lidar_buildings.houses import splitting
from lidar_buildings.terrain.auto import method
from training import buildings, ground, houses, judging, optimiser
from training.texture import fit_texture


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/fit", description=__doc__)
    parser.add_argument("what", choices=("ground", "buildings", "houses", "texture"))
    parser.add_argument("data", type=Path, nargs="?", help="laid out as docs/accuracy.md describes")
    parser.add_argument(
        "--judge",
        action="store_true",
        help="fit both steps with some producers left out, and score those; save nothing",
    )
    args = parser.parse_args()
    if args.what == "texture":
        fit_texture()
    elif not args.data:
        parser.error("this needs a folder of classified surveys")
    elif args.what == "houses" and args.judge:
        houses.judge_houses(args.data)
    elif args.what == "houses":
        optimiser.save(splitting.WEIGHTS, houses.fit_houses(args.data))
    elif args.judge:
        judging.judge(args.data)
    elif args.what == "ground":
        optimiser.save(method.WEIGHTS, ground.fit_ground(ground.samples(args.data)))
    else:
        optimiser.save(points.WEIGHTS, buildings.fit_buildings(buildings.samples(args.data)))


if __name__ == "__main__":
    main()
