"""How a drawing function takes its arguments, and why it never stops a script."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pyfcstops._plots import _canvas
from pyfcstops.errors import PyfcstopsWarning, _warn
from pyfcstops.runtime._errors import Unsupported, where
from pyfcstops.runtime._functions import Dots, builtin, hook, matched, method
from pyfcstops.runtime._values import is_null, texts

#: Sizes, margins and the like, which matplotlib's own stand in for.
_APPROXIMATED = re.compile(
    r"(cex|font|mar|oma|mai|omi|mgp|las|bty|tc[kl]|xpd|[xy]axs|adj|line|inset|offset|length|angle|size|linewidth"
    r"|widths?|heights?|units|res|dpi|pointsize|family|pty|ask|frame|na_rm|[xy]_intersp|seg_len|pt_cex|box)(_.*)?"
)
_SYNONYMS = {"colour": "col", "color": "col", "linetype": "lty", "shape": "pch"}


class _NoField(Unsupported, AttributeError):
    """So that Python's `hasattr` gets its answer."""


class Picture:
    """Stands for a value of R's graphics that is not computed here, and so refuses to be looked into."""

    def _refuse(self, *_: Any) -> Any:
        raise _NoField("What this plot returns in R has no equivalent.")

    get = __getitem__ = __iter__ = __len__ = __bool__ = _refuse

    def __getattr__(self, name: str) -> Any:
        return self._refuse()


hook("show", "Picture")(lambda x: "")


def option_name(name: str) -> str:
    return _SYNONYMS.get(name, name.replace(".", "_").rstrip("_"))


def words(x: Any) -> list[str]:
    return [_canvas.text(word or "") for word in texts(x)]


class Options:
    """The arguments of one call. It notes those that were read, so that the others can be reported."""

    def __init__(self, formals: str, dots: Dots) -> None:
        names = [(name and option_name(name), i) for i, (name, _) in enumerate(dots)]
        places, rest = matched([*formals.split(), "dots"], names)
        places |= {name or f"{i + 1}": i for name, i in rest}
        self.given = {name: dots[i].value for name, i in places.items() if not is_null(dots[i].value)}
        self.nulls = places.keys() - self.given.keys()
        self.unread = set(self.given)
        self.result: Any = None  #: what R returns, to be set before anything is drawn

    def __call__(self, name: str, convert: Callable[[Any], Any] = lambda x: x, default: Any = None) -> Any:
        """An option. One that `convert` cannot take stays unread."""
        try:
            value = convert(self.given[name])
        except (TypeError, ValueError, LookupError, AttributeError, Unsupported):
            return default
        self.unread.discard(name)
        return value

    def __getitem__(self, name: str) -> Any:
        """An argument without which nothing can be drawn."""
        if name not in self.given:
            raise ValueError(f"`{name}` is missing")
        return self(name)

    def __contains__(self, name: str) -> bool:
        return name in self.given

    def text(self, name: str, default: str | None = None) -> Any:
        return self(name, lambda x: "\n".join(words(x)), default)

    def unnamed(self) -> list[Any]:
        return [self(name) for name in self.given if name.isdigit()]

    def report(self, function: str) -> None:
        lacking = sorted(name for name in self.unread if not _APPROXIMATED.fullmatch(name))
        if lacking:
            listed = ", ".join(f"argument {name}" if name.isdigit() else f"`{name}`" for name in lacking)
            _warn(f"{where()}{function}() goes on without {listed}.")


Painter = Callable[[Options], Any]


@contextmanager
def forgiving(function: str) -> Iterator[None]:
    try:
        yield
    except PyfcstopsWarning:  # the caller has asked for warnings to be errors
        raise
    except Exception as error:
        _warn(f"{where()}{function}() is not drawn: {str(error).removeprefix(where())}")


def drawing(
    names: str,
    formals: str = "",
    package: str = "graphics",
    classes: str = "",
    has_value: bool = False,
    **traits: Any,
) -> Callable[[Painter], Painter]:
    """Register a painter as functions, or with `classes` as methods. `formals` may be given by position.

    One that `has_value` in R gives a `Picture` unless it sets the result.
    """

    def register_as(name: str, painter: Painter) -> None:
        def run(dots: Dots) -> Any:
            options = None
            with forgiving(name):
                options = Options(formals, dots)
                painter(options)
                options.report(name)
            result = None if options is None else options.result
            return Picture() if has_value and result is None else result

        run.__doc__ = painter.__doc__
        if classes:
            method(name, classes)(run)
        else:
            builtin(name, package, **{"cosmetic": True, "visible": False} | traits)(run)

    def register(painter: Painter) -> Painter:
        for name in names.split():
            register_as(name, painter)
        return painter

    return register


@drawing(
    "pie image contour filled.contour persp stripchart dotchart mosaicplot heatmap symbols stars sunflowerplot "
    "coplot biplot cpgram qqplot scatter.smooth smoothScatter interaction.plot termplot stem plot.window",
    has_value=True,
)
def _lacking(options: Options) -> None:
    """Only warns."""
    raise ValueError("it has no equivalent")
