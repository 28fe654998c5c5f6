"""Running what `port` writes."""

from pyfcstops.r import port


def value_of(source, **free):
    """Ports a script and runs it, for the value of its last line."""
    *body, last = source.strip().split("\n")
    exec(port("\n".join([*body, f"result = {last}"])), free)
    return free["result"]


def object_of(expression):
    """Ports one expression, of any number of lines, and runs it."""
    names = {}
    exec(port(f"result = {expression}"), names)
    return names["result"]
