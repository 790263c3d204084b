"""Addresses on the web, without their secrets.

A token or password is taken off an address as it comes in, and kept here in memory. Only the backend puts
it back, as it opens the file. So nothing that is shown, logged or written can hold it.
"""

from __future__ import annotations

import hashlib
import re
from urllib.parse import parse_qs

# An address ends with the name, or with the quotes or braces that a subdataset or an archive puts around it.
_ADDRESS = re.compile(r'(?:/vsicurl(?:_streaming)?/)?((?:https?|ftp)://[^"}]*)|/vsicurl/?\?([^"}]*)', re.I)
_BUCKET = re.compile(r"^(s3|gs|az)://|/vsi(?:s3|gs|az|adls|oss|swift|hdfs|webhdfs)(?:_streaming)?/")
_PASSWORD = re.compile(r"(?<=://)[^/?\s]*@")
_QUERY = re.compile(r"""\?[^\s"'`]*=[^\s"'`]*""")
_NAMES_A_FILE = re.compile(r"\.(tiff?|jp2|vrt|nc|h5|zip|img)$", re.I)

_whole: dict[str, str] = {}  # from an address without its secrets to GDAL's name with them


def is_address(name: str) -> bool:
    return bool(_ADDRESS.search(name) or _BUCKET.search(name))


def public(name: str) -> str:
    """The name without its password and query, which are remembered. A file's name comes back as it is."""
    return _ADDRESS.sub(_stripped, name)


def private(name: str) -> str:
    """GDAL's name for a public one, with the latest secrets that came with it."""
    name = re.sub(r"^(s3|gs|az)://", r"/vsi\1/", public(name))
    return _ADDRESS.sub(lambda found: _whole.get(found[1], f"/vsicurl/{found[1]}"), name)


def scrubbed(text: str) -> str:
    """For text that others wrote, such as GDAL's errors and the names of layers."""
    for whole in list(_whole.values()):
        if len(query := whole.partition("?")[2]) > 1:
            text = text.replace(f"?{query}", "")
    return _QUERY.sub("", _PASSWORD.sub("", text))


def _stripped(found: re.Match[str]) -> str:
    url = found[1] or "".join(parse_qs(found[2]).get("url", [])[:1])
    place, _, query = _PASSWORD.sub("", url, count=1).partition("?")
    if query and not _NAMES_A_FILE.search(place):
        # Then the query may say which file it is, and two files must not get one name.
        place += "#" + hashlib.sha256(query.encode(errors="replace")).hexdigest()[:6]
    if not found[1]:
        _whole[place] = found[0]
        return f"/vsicurl/{place}"
    if place != url:
        _whole[place] = f"/vsicurl/{url}"
    return found[0].replace(url, place)
