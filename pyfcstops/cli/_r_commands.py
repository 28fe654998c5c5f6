"""The commands that involve R."""

from __future__ import annotations

from argparse import Namespace


def port(args: Namespace) -> int:
    raise NotImplementedError


compare = doctor = port
