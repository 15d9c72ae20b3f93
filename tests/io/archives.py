"""Look inside a saved model, and edit it."""

import hashlib
import io
import json
import zipfile


def members(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewritten(data, *, sign=True, header=None, **parts):
    """The file with other parts, and checksums that fit them."""
    found = members(data) | {name.replace("_", "."): part for name, part in parts.items()}
    head = json.loads(found["header.json"]) | (header or {})
    if sign:
        head["sha256"] = {name: hashlib.sha256(found[name]).hexdigest() for name in head["sha256"]}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, part in (found | {"header.json": json.dumps(head)}).items():
            archive.writestr(name, part)
    return packed.getvalue()


def with_state(data, change):
    state = json.loads(members(data)["state.json"])
    change(state)
    return rewritten(data, state_json=json.dumps(state).encode())


def nodes(node):
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    yield from [node] if isinstance(node, dict) else []
    for child in children:
        yield from nodes(child)


def fields_by_class(data):
    found = {}
    for node in nodes(json.loads(members(data)["state.json"])):
        if node.get("type") == "object":
            found.setdefault(node["class"], set()).update(node["fields"])
    return found
