"""Running what `port` writes."""

from pyfcstops.r import port
from pyfcstops.runtime import Vector, plain
from tests.runtime import support


def value_of(source, **free):
    """Ports a script and runs it, for the value of its last line. A list is Python's own."""
    value = support.value_of(source, **free)
    return plain(value) if isinstance(value, Vector) and value.kind == "list" else value


def object_of(expression):
    """Ports one expression, of any number of lines, and runs it."""
    names = {}
    exec(port(f"result = {expression}"), names)
    return names["result"]
