"""Measures, resampling, benchmarks and tuning."""

from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.evaluation import _measures
from pyfcstops.evaluation._auto_tuner import AutoTuner, auto_tuner
from pyfcstops.evaluation._measure import Measure, mlr_measures, msr, msrs, score_prediction
from pyfcstops.evaluation._resample import (
    BenchmarkResult,
    ResampleResult,
    benchmark,
    benchmark_grid,
    resample,
)
from pyfcstops.evaluation._resampling import Resampling, mlr_resamplings, partition, rsmp, rsmps
from pyfcstops.evaluation._search import TuningInstance, tune
from pyfcstops.evaluation._search_space import p_dbl, p_fct, p_int, p_lgl, ps, to_tune
from pyfcstops.evaluation._terminators import mlr_terminators, trm, trms
from pyfcstops.evaluation._tuners import mlr_tuners, tnr

__all__ = [
    "AutoTuner",
    "BenchmarkResult",
    "Measure",
    "ResampleResult",
    "Resampling",
    "TuningInstance",
    "auto_tuner",
    "benchmark",
    "benchmark_grid",
    "mlr_measures",
    "mlr_resamplings",
    "mlr_terminators",
    "mlr_tuners",
    "msr",
    "msrs",
    "p_dbl",
    "p_fct",
    "p_int",
    "p_lgl",
    "partition",
    "ps",
    "resample",
    "rsmp",
    "rsmps",
    "tnr",
    "to_tune",
    "trm",
    "trms",
    "tune",
]

for _member in vars(_measures).values():
    if isinstance(_member, type) and issubclass(_member, Measure) and _member.key:
        mlr_measures.add(_member.key, _member)
PredictionFcst._scorer = score_prediction
