"""Fuzzes the reader of XYZ text: python -m tools.fuzz_text [SECONDS]

Any input must give finite points or a LidarBuildingsError. Keep each finding as a test.
"""

from __future__ import annotations

import random
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

from lidar_buildings import LidarBuildingsError
from lidar_buildings.formats import inputs, xyz_to_las

_SEEDS = (
    "x,y,z,classification\n1.5,2.5,3.5,2\n4.5,5.5,6.5,6\n",
    'Title\r\n"X";"Y";"Z"\r\n1.234,5;2,5;3\r\n4;5;-6e1\r\n',
    "//X Y Z\n1 2 3 4\n2 3 4 5\n3 4 5 6\n",
    "a\t1\t2\t3\nb\t4\t5\t6\n",
)
_PIECES = [
    *"\"',;.|\t\n\r -+eE#_\0\x0c\x85\u00a0\u2028\u0663\u00b2\ufeff",
    "nan",
    "1e999",
    "1e300",
    "9" * 400,
    "z",
    "~",
]


def mutated(rng: random.Random) -> bytes:
    text = rng.choice(_SEEDS)
    for _ in range(rng.randint(1, 6)):
        start = rng.randrange(len(text) + 1)
        text = text[:start] + rng.choice(["", *_PIECES]) + text[start + rng.choice([0, 0, 1, 4]) :]
    content = bytearray(text.encode(rng.choice(["utf-8"] * 4 + ["utf-16", "utf-16-be", "utf-32"])))
    if content and rng.random() < 0.2:
        content[rng.randrange(len(content))] = rng.randrange(256)
    return bytes(content)


def main() -> int:
    warnings.simplefilter("error")
    rng, end = random.Random(0), time.monotonic() + float(sys.argv[1] if sys.argv[1:] else 60)
    findings: dict[str, bytes] = {}
    with tempfile.TemporaryDirectory() as folder:
        source, count = Path(folder, "in.txt"), 0
        while time.monotonic() < end:
            source.write_bytes(content := mutated(rng))
            count += 1
            for read in (
                lambda: xyz_to_las.convert(source, Path(folder, "out.las")),
                lambda: inputs.listed_paths(source),
            ):
                try:
                    read()
                except LidarBuildingsError:
                    pass
                except Exception as error:
                    place = traceback.extract_tb(error.__traceback__)[-1]
                    findings.setdefault(f"{type(error).__name__} in {place.name}", content)
    for what, content in findings.items():
        print(what, content[:200])
    print(f"{count} inputs, {len(findings)} findings")
    return bool(findings)


if __name__ == "__main__":
    sys.exit(main())
