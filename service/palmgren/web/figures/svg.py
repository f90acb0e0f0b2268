"""Make matplotlib's SVG fit a policy that allows no style sheet."""

import re
from xml.etree import ElementTree

_SVG = "http://www.w3.org/2000/svg"
_EXCESS_DIGITS = re.compile(r"(\.\d\d)\d+")

ElementTree.register_namespace("", _SVG)
ElementTree.register_namespace("xlink", "http://www.w3.org/1999/xlink")


def without_styles(document: bytes, title: str) -> bytes:
    """Turn each style of an SVG into an attribute, and add a title for screen readers."""
    root = ElementTree.fromstring(document)
    for parent in root.findall(f".//{{{_SVG}}}style/.."):
        parent[:] = [child for child in parent if child.tag != f"{{{_SVG}}}style"]
    root.attrib |= {"stroke-linejoin": "round", "role": "img"}
    for element in root.iter():
        for declaration in filter(None, element.attrib.pop("style", "").split(";")):
            name, _, value = declaration.partition(":")
            element.set(name.strip(), value.strip())
        if path := element.get("d"):
            element.set("d", " ".join(_EXCESS_DIGITS.sub(r"\1", path).split()))
        if family := element.get("font-family"):
            element.set("font-family", f"{family}, Verdana, sans-serif")
    heading = ElementTree.Element(f"{{{_SVG}}}title")
    heading.text = title
    root.insert(0, heading)
    result: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return result
