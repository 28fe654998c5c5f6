"""The operators, and what it takes to write another. `pyfcstops.po` makes them by key."""

from pyfcstops.graph._domains import Choice, Either, Flag, Int, Real, Several, Such, Text
from pyfcstops.graph._params import param
from pyfcstops.graph._pipeop import Channel, mlr_pipeops
from pyfcstops.ops._average import PipeOpFcstAvg
from pyfcstops.ops._boxcox import PipeOpBoxCox
from pyfcstops.ops._col_apply import PipeOpColApply
from pyfcstops.ops._date_features import PipeOpDateFeatures
from pyfcstops.ops._encode import PipeOpEncode
from pyfcstops.ops._feature_union import PipeOpFeatureUnion
from pyfcstops.ops._fix_factors import PipeOpFixFactors
from pyfcstops.ops._fourier import PipeOpFcstFourier
from pyfcstops.ops._impute_constant import PipeOpImputeConstant
from pyfcstops.ops._impute_mean import PipeOpImputeMean
from pyfcstops.ops._impute_median import PipeOpImputeMedian
from pyfcstops.ops._impute_oor import PipeOpImputeOOR
from pyfcstops.ops._lags import PipeOpFcstLags
from pyfcstops.ops._mean_lag import PipeOpMeanLag
from pyfcstops.ops._miss_ind import PipeOpMissInd
from pyfcstops.ops._mutate import PipeOpMutate
from pyfcstops.ops._past import Past, PipeOpPast
from pyfcstops.ops._pca import PipeOpPCA
from pyfcstops.ops._preproc import PipeOpColumnwise, PipeOpTaskPreproc
from pyfcstops.ops._regr_avg import PipeOpRegrAvg
from pyfcstops.ops._remove_constants import PipeOpRemoveConstants
from pyfcstops.ops._rolling import PipeOpFcstRolling
from pyfcstops.ops._routing import PipeOpBranch, PipeOpCopy, PipeOpNOP, PipeOpUnbranch
from pyfcstops.ops._scale import PipeOpScale
from pyfcstops.ops._scale_range import PipeOpScaleRange
from pyfcstops.ops._select import PipeOpSelect
from pyfcstops.ops._series_features import PipeOpFcstCatch22, PipeOpFcstFeasts, PipeOpFcstTsfeats
from pyfcstops.ops._split_key import PipeOpFcstSplitKey, PipeOpFcstUniteKey
from pyfcstops.ops._target import PipeOpTargetInvert, PipeOpTargetTrafo
from pyfcstops.ops._target_boxcox import PipeOpTargetTrafoBoxCox
from pyfcstops.ops._target_diff import PipeOpTargetTrafoDifference
from pyfcstops.ops._target_mutate import PipeOpTargetMutate
from pyfcstops.ops._target_scale import PipeOpFcstTargetScale
from pyfcstops.ops._yeo_johnson import PipeOpYeoJohnson

__all__ = [
    "Channel",
    "Choice",
    "Either",
    "Flag",
    "Int",
    "Past",
    "PipeOpBoxCox",
    "PipeOpBranch",
    "PipeOpColApply",
    "PipeOpColumnwise",
    "PipeOpCopy",
    "PipeOpDateFeatures",
    "PipeOpEncode",
    "PipeOpFcstAvg",
    "PipeOpFcstCatch22",
    "PipeOpFcstFeasts",
    "PipeOpFcstFourier",
    "PipeOpFcstLags",
    "PipeOpFcstRolling",
    "PipeOpFcstSplitKey",
    "PipeOpFcstTargetScale",
    "PipeOpFcstTsfeats",
    "PipeOpFcstUniteKey",
    "PipeOpFeatureUnion",
    "PipeOpFixFactors",
    "PipeOpImputeConstant",
    "PipeOpImputeMean",
    "PipeOpImputeMedian",
    "PipeOpImputeOOR",
    "PipeOpMeanLag",
    "PipeOpMissInd",
    "PipeOpMutate",
    "PipeOpNOP",
    "PipeOpPCA",
    "PipeOpPast",
    "PipeOpRegrAvg",
    "PipeOpRemoveConstants",
    "PipeOpScale",
    "PipeOpScaleRange",
    "PipeOpSelect",
    "PipeOpTargetInvert",
    "PipeOpTargetMutate",
    "PipeOpTargetTrafo",
    "PipeOpTargetTrafoBoxCox",
    "PipeOpTargetTrafoDifference",
    "PipeOpTaskPreproc",
    "PipeOpUnbranch",
    "PipeOpYeoJohnson",
    "Real",
    "Several",
    "Such",
    "Text",
    "param",
]

for _name in __all__:
    if _key := getattr(globals()[_name], "key", ""):
        mlr_pipeops.add(_key, globals()[_name])
mlr_pipeops.add("fcst.mean_lag", PipeOpMeanLag, "The same as mean_lag.")
mlr_pipeops.add("fcstavg", PipeOpFcstAvg, "The same as fcst.avg.")
