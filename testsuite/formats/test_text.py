"""XYZ text and lists of files, however they were saved."""

import numpy as np
import pytest

from lidar_buildings import LidarBuildingsError
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.files import inputs
from lidar_buildings.formats.limits import MAX_LINE_LENGTH
from lidar_buildings.formats.points.xyz import read_chunks


def read(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return np.vstack(
        [np.column_stack([block[axis] for axis in "xyz"]) for block in read_chunks(path)]
    )


@pytest.mark.parametrize("seed", range(120))
def test_any_way_of_saving_gives_the_same_points(seed, tmp_path):
    rng = np.random.default_rng(seed)
    xyz = rng.uniform([-1e4, 5e6, -30], [6e5, 6e6, 900], (rng.integers(1, 400), 3)).round(
        rng.integers(1, 4)
    )
    separator, decimal = rng.choice([",", ", ", ";", "\t", " ", "   ", "|"]), rng.choice([".", ","])
    quote = '"' if ("," in separator and decimal == ",") or rng.random() < 0.2 else ""
    order, names = [0, 1, 2], rng.choice(["", "X Y Z", "//X Y Z", "Easting Northing Höhe", "z x y"])
    if names == "z x y":
        order = [2, 0, 1]
    extra = [str(rng.integers(256))] * rng.integers(3)
    rows = [
        [f"{quote}{str(v).replace('.', decimal)}{quote}" for v in point[order]] + extra
        for point in xyz
    ]
    rows = [["Survey of 2024"]] * rng.integers(2) + [names.split()] * bool(names) + rows
    rows.insert(rng.integers(len(rows) + 1), [""] * rng.integers(1, 4))
    ending = str(rng.choice(["\n", "\r\n", "\r"]))
    text = ending.join(separator.join(row) for row in rows) + ending * rng.integers(3)
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
    assert (read(tmp_path / "a.xyz", text.encode(encoding)) == xyz).all()


@pytest.mark.parametrize(
    "text",
    [
        "1.234,5;2.345.678,25;-3,5",
        '"1,234.5","2,345,678.25",-3.5',
        "1 234,5;2 345 678,25;\u22123,5",
        "1.2345e3 2345678.25 -3.5",
        "sep=;\nid;x (m);y (m);z (m)\n7;1234.5;2345678.25;-3.5",
        "P7 1234.5 2345678.25 -3.5",
        "1\n1234.5 2345678.25 -3.5 0 0 0",
        "# bounds 1 2 3\n1234.5 2345678.25 -3.5\n# end",
    ],
)
def test_spellings_of_one_point(text, tmp_path):
    assert read(tmp_path / "a.csv", text).tolist() == [[1234.5, 2345678.25, -3.5]]


def test_named_columns_give_classes_and_echoes(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "X,Y,Z,ReturnNumber,NumberOfReturns,Classification\n1,2,3,2,3,6\n"
    )
    (block,) = read_chunks(path)
    assert [block[k][0] for k in ("return_number", "number_of_returns", "classification")] == [
        2,
        3,
        6,
    ]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("10,5,20,5,3,25\n11,5,21,5,3,75\n", "separator or the decimal mark"),
        ("1 5.5 6.5 7.5\n2 5.1 6.5 7.5\n3 5.2 6.5 7.5\n", "x or a point number"),
        ("1.5 2 3\n4.5 oops 6\n", "Line 2 .* 'oops' where y"),
        ("1.5 2 3\n4.5 5 high\n", "Line 2 .* where z"),
        ("1.5 2\n4.5 5 6\n", "Line 1 .* where z"),
        ("1.5 2 3\n" * 500 + "4.5 5", "Line 501"),
        ("a b c d 1 2 3\n1 2 3\n", "Line 2 .* where x"),
        ("x,y,z\nn/a,2.5,3.5\n4.5,5,6\n", "Line 2 .* where x"),
        ("Dear reader,\nthere are no points here.\n", "not a point cloud"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither LAS nor text"),
        ("1 " * MAX_LINE_LENGTH, "characters long"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(content, words, tmp_path):
    with pytest.raises(LidarBuildingsError, match=words):
        read(tmp_path / "a.xyz", content)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_list_of_files(encoding, tmp_path):
    files = [tmp_path / name for name in ("a b.laz", "Zürich, süd.las", "c.las")]
    for file in files:
        file.touch()
    lines = ["path", f"{files[0]};;", "", f'"{files[1]}"', "# a note", "  c.las  "]
    (listing := tmp_path / "list.txt").write_bytes("\r\n".join(lines).encode(encoding))
    assert inputs.listed_paths(listing) == files


def test_a_list_names_its_missing_file(tmp_path):
    (listing := tmp_path / "list.txt").write_text("gone.laz\n")
    with pytest.raises(LidarBuildingsError, match=r"'gone.laz', on line 1"):
        inputs.listed_paths(listing)


def test_a_folder_gives_its_point_files_once(tmp_path):
    for name in ("b.LAZ", "a.las", "notes.txt", "._a.las", "a.lax"):
        (tmp_path / name).touch()
    assert [p.name for p in inputs.point_files([tmp_path, tmp_path / "a.las"], Messages())] == [
        "a.las",
        "b.LAZ",
    ]
