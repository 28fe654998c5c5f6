"""Small tasks that many tests share."""

import numpy as np
import pandas as pd

from pyfcstops import as_task_fcst


def series_task(y, freq=None, **features):
    """One series on the index 1, 2, 3 ..."""
    return as_task_fcst({"t": np.arange(1, len(y) + 1), "y": y, **features}, "y", "t", freq=freq)


def panel_frame(lengths=(60, 48, 54), seed=0, regressor=False):
    """Positive, seasonal monthly series that start on different dates."""
    generator, frames = np.random.default_rng(seed), []
    for number, n in enumerate(lengths):
        t = np.arange(n)
        y = (40 + 10 * number + t) * np.exp(0.2 * np.sin(t * np.pi / 6) + generator.normal(0, 0.05, n))
        month = (np.datetime64("2010-01") + t + 5 * number).astype("M8[us]")
        frames.append(pd.DataFrame({"id": f"s{number:04}", "month": month, "y": y}))
    frame = pd.concat(frames, ignore_index=True)
    return frame.assign(x=generator.uniform(1, 5, len(frame))) if regressor else frame


def panel_task(frame=None, **options):
    return as_task_fcst(panel_frame(**options) if frame is None else frame, "y", "month", "id", "month")


def split_frame(frame, h):
    """All but the last `h` rows of each series, and those."""
    late = frame.groupby("id").cumcount(ascending=False) < h
    return frame[~late], frame[late]
