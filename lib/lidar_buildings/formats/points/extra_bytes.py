"""The descriptors of a LAS file's extra bytes.

laspy writes them anew, loses their value for no data, and states limits that are not true.
"""

from __future__ import annotations

import laspy
from laspy.vlrs.vlr import BaseVLR

_USER = "LASF_Spec"
_RECORD = 4  # its id
_SIZE = 192  # bytes of one descriptor
_TYPE = 2  # this and the next are places in a descriptor
_OPTIONS = 3
_NAME = slice(4, 36)
_LIMITS = slice(64, 112)
_HAS_LIMITS = 0b110  # the bits of the options for a minimum and a maximum
_UNTYPED = 0  # for this type, the options hold the count of bytes
_UNDESCRIBED = b"ExtraBytes"  # laspy's name for the bytes that no descriptor of the header covers


def is_record(record: BaseVLR) -> bool:
    return (record.user_id, record.record_id) == (_USER, _RECORD)


def restore(
    header: laspy.LasHeader, original: laspy.LasHeader, added: str | None, *, is_merged: bool
) -> None:
    """Give `header` the descriptors of the original as they were, and the added one no limits.

    Limits go from all if the points come from several files, as they hold for the first alone.
    """
    ours = added.encode() if added else None
    kept = {_name(old): old for old in _descriptors(original.vlrs) if _name(old) != ours}
    listed = [kept.get(_name(new)) or _without_limits(new) for new in _descriptors(header.vlrs)]
    if late := _descriptors(original.evlrs or []):  # laspy does not look at the end of the file
        listed = late + [own for own in listed if _name(own) != _UNDESCRIBED]
    if listed:
        content = b"".join(map(_without_limits, listed) if is_merged else listed)
        others = [record for record in header.vlrs if not is_record(record)]
        header.vlrs[:] = [*others, laspy.VLR(_USER, _RECORD, "Extra Bytes Record", content)]


def _descriptors(records: list[BaseVLR]) -> list[bytes]:
    content = next((record.record_data_bytes() for record in records if is_record(record)), b"")
    return [
        bytes(content[start : start + _SIZE]) for start in range(0, len(content) - _SIZE + 1, _SIZE)
    ]


def _name(descriptor: bytes) -> bytes:
    return descriptor[_NAME].partition(b"\0")[0]


def _without_limits(descriptor: bytes) -> bytes:
    changed = bytearray(descriptor)
    if changed[_TYPE] != _UNTYPED:
        changed[_OPTIONS] &= ~_HAS_LIMITS
        changed[_LIMITS] = bytes(len(changed[_LIMITS]))
    return bytes(changed)
