"""What in a new OpenAPI document would break a client that was written against an old one."""

import math

_LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def breaks(old, new):
    return sorted(set(_Comparison(old, new).operations()))


class _Comparison:
    def __init__(self, old, new):
        self.old, self.new = old, new

    def operations(self):
        for path, methods in self.old["paths"].items():
            for method, old in methods.items():
                new = self.new["paths"].get(path, {}).get(method)
                found = ["is gone"] if new is None else self.operation(old, new)
                yield from (f"{method} {path}: {fault}" for fault in found)

    def operation(self, old, new):
        if old["operationId"] != new["operationId"]:
            yield "has another operation id"
        if "x-roles" in new and not set(old.get("x-roles", ["anyone"])) <= set(new["x-roles"]):
            yield "admits fewer roles"
        yield from self.schema("parameters", _parameters(old), _parameters(new), sent=True)
        before, after = old.get("requestBody", {}), new.get("requestBody", {})
        if after.get("required") and not before.get("required"):
            yield "needs a body"
        yield from self.content("body", before, after, sent=True)
        for status, response in old["responses"].items():
            if status not in new["responses"]:
                yield f"no longer answers {status}"
            else:
                yield from self.content(status, response, new["responses"][status], sent=False)

    def content(self, place, old, new, sent):
        for kind, media in old.get("content", {}).items():
            if kind not in new.get("content", {}):
                yield f"{place} is no longer {kind}"
            else:
                yield from self.schema(place, media["schema"], new["content"][kind]["schema"], sent)

    def schema(self, place, old, new, sent):
        """What is `sent` may widen, and what is answered may narrow or gain fields."""
        old, new = _by_type(self.old, old), _by_type(self.new, new)
        narrow, wide = (old, new) if sent else (new, old)
        if None not in wide and narrow.keys() - wide.keys():
            yield f"{place} has another type"
        for kind in old.keys() & new.keys():
            if _exceeds(narrow[kind], wide[kind], sent):
                yield f"{place} has other bounds or values"
            yield from self.members(place, old[kind], new[kind], sent)

    def members(self, place, old, new, sent):
        if sent and old.get("default") != new.get("default"):
            yield f"{place} has another default"
        before, after = set(old.get("required", [])), set(new.get("required", []))
        for name in after - before if sent else before - after:
            yield f"{place}.{name} is {'required' if sent else 'not always there'}"
        for name, member in old.get("properties", {}).items():
            if name not in new.get("properties", {}):
                yield f"{place}.{name} is gone"
            else:
                yield from self.schema(f"{place}.{name}", member, new["properties"][name], sent)
        for inner in ("items", "additionalProperties"):
            if isinstance(old.get(inner), dict) and isinstance(new.get(inner), dict):
                yield from self.schema(f"{place}[]", old[inner], new[inner], sent)


def _parameters(operation):
    listed = operation.get("parameters", [])
    return {
        "type": "object",
        "properties": {one["name"]: one["schema"] for one in listed},
        "required": [one["name"] for one in listed if one.get("required")],
    }


def _by_type(document, schema):
    rest = {name: value for name, value in schema.items() if name not in ("$ref", "anyOf")}
    if "$ref" in schema:
        named = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        return _by_type(document, named | rest)
    if "anyOf" in schema:
        options = (_by_type(document, option | rest) for option in schema["anyOf"])
        return {kind: one for option in options for kind, one in option.items()}
    return {schema.get("type"): schema}


def _exceeds(narrow, wide, sent):
    def values(schema):
        return {schema["const"]} if "const" in schema else set(schema.get("enum", []))

    if values(wide) and not (values(narrow) and values(narrow) <= values(wide)):
        return True
    if any(name in wide and narrow.get(name) != wide[name] for name in ("pattern", "format")):
        return True
    return sent and (
        any(narrow.get(name, -math.inf) < wide.get(name, -math.inf) for name in _LOWER)
        or any(narrow.get(name, math.inf) > wide.get(name, math.inf) for name in _UPPER)
    )
