"""What the adapters share: the check for a fit, and the kinds of table they take and give."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from pyfcstops.data._from_frame import _as_frame
from pyfcstops.errors import InputError, MissingExtraError, NotTrainedError, _listing
from pyfcstops.stats._checks import as_choice


class UnfittedError(NotTrainedError, NotFittedError):
    """An adapter was used before `fit`. Handlers for either library's error catch it."""


def require_fitted(estimator: BaseEstimator) -> None:
    if not hasattr(estimator, "n_features_in_"):
        raise UnfittedError(f"This {type(estimator).__name__} is not fitted. Call fit first.")


def require_present(needed: Any, columns: Any) -> None:
    if absent := [name for name in needed if name not in columns]:
        raise InputError(f"`X` lacks the column(s) {_listing(absent)}, which `fit` had. Add them.")


def check_input_features(given: Any, seen: Any) -> None:
    """The argument of `get_feature_names_out` can only repeat the columns of the fit."""
    if given is not None and list(given) != list(seen):
        raise InputError(
            f"`input_features` is {_listing(given)}, but `fit` had {_listing(seen)}. Leave it out."
        )


def is_polars(table: Any) -> bool:
    return type(table).__module__.partition(".")[0] == "polars" and hasattr(table, "iter_columns")


def as_pandas(table: Any) -> pd.DataFrame:
    """A table as a DataFrame. The columns of an array are x0, x1 ..., as in scikit-learn."""
    if not isinstance(table, np.ndarray | list | tuple | pd.Series):
        return _as_frame(table)
    if np.ndim(table) != 2:
        raise InputError("`X` must have rows and columns. For one column, use to_frame() or reshape(-1, 1).")
    return pd.DataFrame(table).add_prefix("x")


def as_polars(table: Any) -> Any:
    if is_polars(table):
        return table
    try:
        import polars
    except ImportError as error:
        raise MissingExtraError("Output as polars needs polars. Run: pip install polars") from error
    return polars.from_pandas(table)


class TableOutput(BaseEstimator):
    """`set_output` for results that scikit-learn cannot wrap: a ``(y, X)`` pair, or features beside the time."""

    def set_output(self, *, transform: str | None = None) -> Self:
        """Return "pandas" or "polars" frames, or by "default" the kind of table that was given."""
        if transform is not None:
            # Under this name, `sklearn.clone` copies the choice.
            self._sklearn_output_config = {
                "transform": as_choice(transform, "transform", ("default", "pandas", "polars"))
            }
        return self

    def _as_chosen(self, table: Any) -> Any:
        kind = getattr(self, "_sklearn_output_config", {}).get("transform", get_config()["transform_output"])
        if kind == "default":
            return table
        if isinstance(table, np.ndarray):
            table = pd.DataFrame(table, columns=self.get_feature_names_out())
        return as_polars(table) if kind == "polars" else as_pandas(table)
