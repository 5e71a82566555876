"""Makes LAS files with the oddities of real deliveries."""

import io
import struct

import laspy
import lazrs
import numpy as np
from laspy.vlrs.vlrlist import VLRList


def las_of(cloud, version="1.2", point_format=1, scale=0.001, xyz=None):
    xyz = cloud.xyz if xyz is None else xyz
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.scales, header.offsets = [scale] * 3, np.floor(np.median(xyz, axis=0))
    las = laspy.LasData(header)
    las.x, las.y, las.z = xyz.T
    las.return_number, las.number_of_returns = cloud.return_number, cloud.return_count
    las.classification = cloud.classes
    return las


def write(las, path):
    las.write(str(path), laz_backend=laspy.LazBackend.Lazrs)
    return path


def with_keys(las, keys):
    """GeoTIFF keys; floats go to the record of doubles."""
    doubles, entries = [], []
    for key, value in sorted(keys.items()):
        if isinstance(value, float):
            entries.append(struct.pack("<4H", key, 34736, 1, len(doubles)))
            doubles.append(value)
        else:
            entries.append(struct.pack("<4H", key, 0, 1, value))
    directory = struct.pack("<4H", 1, 1, 0, len(entries)) + b"".join(entries)
    las.vlrs.append(laspy.VLR("LASF_Projection", 34735, "", directory))
    if doubles:
        las.vlrs.append(laspy.VLR("LASF_Projection", 34736, "", np.array(doubles).tobytes()))
    return las


def with_wkt(las, wkt):
    las.vlrs.append(laspy.VLR("LASF_Projection", 2112, "", wkt.encode() + b"\0"))
    las.header.global_encoding.wkt = las.header.version.minor >= 4
    return las


def patch(path, offset, layout, *values):
    content = bytearray(path.read_bytes())
    struct.pack_into(layout, content, offset, *values)
    path.write_bytes(content)
    return path


def write_copc(cloud, path):
    """A COPC file whose root has four children. Gives each child's place in the file."""
    las = las_of(cloud, "1.4", 6)
    low, half = cloud.xyz.min(axis=0), np.ptp(cloud.xyz, axis=0).max() / 2 + 0.01
    octant = ((cloud.xyz - low) // half).astype(int)
    nodes = [((0, 0, 0, 0), np.arange(len(cloud)) % 50 == 0)]
    for key in np.unique(octant, axis=0):
        nodes.append(((1, *key), (octant == key).all(axis=1) & ~nodes[0][1]))
    laszip = lazrs.LazVlr.new_for_compression(6, 0, True)
    las.update_header()
    header = las.header
    header.vlrs = VLRList(
        [
            laspy.VLR("copc", 1, "", bytes(160)),
            laspy.VLR("laszip encoded", 22204, "", laszip.record_data()),
        ]
    )
    header.are_points_compressed = True
    stream = io.BytesIO()
    header.write_to(stream)
    start = stream.tell()
    compressor = lazrs.LasZipCompressor(stream, laszip)
    compressor.compress_chunks([las.points.array[own].tobytes() for _, own in nodes])
    compressor.done()
    stream.seek(start)
    table = lazrs.read_chunk_table(stream, laszip)
    offsets = start + 8 + np.cumsum([0] + [size for _, size in table])
    page = b"".join(
        struct.pack("<4iQ2i", *key, offsets[n], table[n][1], table[n][0])
        for n, (key, _) in enumerate(nodes)
    )
    end = stream.seek(0, 2)
    stream.write(struct.pack("<H16sHQ32s", 0, b"copc", 1000, len(page), b"") + page)
    path.write_bytes(stream.getvalue())
    patch(path, 235, "<QI", end, 1)
    patch(path, 375 + 54, "<5d2Q", *(low + half), half, 1.0, end + 60, len(page))
    return {key: int(offsets[n]) for n, (key, _) in enumerate(nodes)}
