"""Measures, resampling, benchmarks and tuning."""

from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.evaluation import _measures
from pyfcstops.evaluation._measure import Measure, mlr_measures, msr, msrs, score_prediction
from pyfcstops.evaluation._resample import (
    BenchmarkResult,
    ResampleResult,
    benchmark,
    benchmark_grid,
    resample,
)
from pyfcstops.evaluation._resampling import Resampling, mlr_resamplings, partition, rsmp, rsmps
from pyfcstops.evaluation._tuning import AutoTuner, auto_tuner, mlr_tuners, tnr, to_tune

__all__ = [
    "AutoTuner",
    "BenchmarkResult",
    "Measure",
    "ResampleResult",
    "Resampling",
    "auto_tuner",
    "benchmark",
    "benchmark_grid",
    "mlr_measures",
    "mlr_resamplings",
    "mlr_tuners",
    "msr",
    "msrs",
    "partition",
    "resample",
    "rsmp",
    "rsmps",
    "tnr",
    "to_tune",
]

for _member in vars(_measures).values():
    if isinstance(_member, type) and issubclass(_member, Measure) and _member.key:
        mlr_measures.add(_member.key, _member)
PredictionFcst._scorer = score_prediction
