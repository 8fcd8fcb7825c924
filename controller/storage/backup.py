"""A controller's state as one file: compressed JSON, whose checksum shows any damage."""

import gzip
import json
import zlib

from lightgrove.model import InputError

from .records import Records, compact_json

FORMAT, VERSION = "lightgrove-backup", 1
_LARGEST = 2**30  # bytes, unpacked


def backup_of(records: Records) -> bytes:
    document = {"format": FORMAT, "version": VERSION, **records.to_json()}
    return gzip.compress(compact_json(document).encode(), 3)


def records_of(backup: bytes) -> Records:
    """Raises InputError."""
    unpacking = zlib.decompressobj(16 + zlib.MAX_WBITS)
    try:
        text = unpacking.decompress(backup, _LARGEST)
        if not unpacking.eof:
            raise InputError("the backup is cut short, or too large")
        document = json.loads(text)
        if document["format"] != FORMAT:
            raise ValueError(document["format"])
        if document["version"] > VERSION:
            raise InputError(
                f"the backup has version {document['version']}, and this release reads up to {VERSION}"
            )
        records = Records.from_json(document)
        if records.topology is None or any(
            one.plan.request.id != name for name, one in records.stored_sessions.items()
        ):
            raise ValueError("it is incomplete")
    except InputError:
        raise
    except (zlib.error, ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError):
        raise InputError("this is no file of `lightgrove backup`, or it is damaged") from None
    return records
