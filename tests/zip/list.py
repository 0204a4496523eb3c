"""Prints, as JSON, what Python's zipfile makes of each archive."""
import json
import sys
import warnings
import zipfile


def is_readable(archive, info):
    try:
        with archive.open(info) as entry:
            while entry.read(1 << 20):
                pass
        return True
    except Exception:
        return False


def entries(path):
    try:
        with zipfile.ZipFile(path) as archive:
            return [[info.filename, info.file_size, info.CRC, is_readable(archive, info)] for info in archive.infolist()]
    except (zipfile.BadZipFile, UnicodeDecodeError, NotImplementedError):
        return None


warnings.simplefilter("ignore")
json.dump({path: entries(path) for path in sys.argv[1:]}, sys.stdout)
