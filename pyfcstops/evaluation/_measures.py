"""The measures, with the definitions of mlr3 and mlr3forecast."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, _warn
from pyfcstops.evaluation._measure import Groups, Measure
from pyfcstops.graph._domains import Int, Real
from pyfcstops.graph._params import param

_NEARLY_ZERO = 2.0**-26


class _MeanLoss(Measure):
    """The mean of a loss per row; missing if any row with a truth has no loss."""

    _takes_weights: ClassVar[bool] = True

    def _loss(self, truth: np.ndarray, response: np.ndarray) -> np.ndarray:
        raise NotImplementedError(f"{type(self).__name__} must implement _loss.")

    def _scores(self, prediction: PredictionFcst, groups: Groups, training: TaskFcst | None) -> np.ndarray:
        loss = self._loss(prediction.truth, prediction.response)
        if (weights := prediction.weights) is None or self.use_weights == "ignore":
            weights = np.ones(len(loss))
        means = groups.sum(loss * weights) / groups.sum(np.where(np.isnan(loss), np.nan, weights))
        return np.where(groups.count(loss) == groups.count(prediction.truth), means, np.nan)

    def _ratio(self, error: np.ndarray, size: np.ndarray) -> np.ndarray:
        if (zero := size < _NEARLY_ZERO).any():
            _warn(f"{self.id} is undefined where it divides by a value of 0. Use fcst.wape or fcst.mase.")
        return np.where(zero, np.nan, np.abs(error) / size)


class MeasureMSE(_MeanLoss):
    """Mean squared error."""

    key: ClassVar[str] = "regr.mse"

    def _loss(self, truth: np.ndarray, response: np.ndarray) -> np.ndarray:
        return (truth - response) ** 2


class MeasureRMSE(MeasureMSE):
    """Root mean squared error."""

    key: ClassVar[str] = "regr.rmse"

    def _scores(self, prediction: PredictionFcst, groups: Groups, training: TaskFcst | None) -> np.ndarray:
        return np.sqrt(super()._scores(prediction, groups, training))


class MeasureMAE(_MeanLoss):
    """Mean absolute error."""

    key: ClassVar[str] = "regr.mae"

    def _loss(self, truth: np.ndarray, response: np.ndarray) -> np.ndarray:
        return np.abs(truth - response)


class MeasureMAPE(_MeanLoss):
    """Mean absolute error as a share of the truth; 0.05 is 5%."""

    key: ClassVar[str] = "regr.mape"

    def _loss(self, truth: np.ndarray, response: np.ndarray) -> np.ndarray:
        return self._ratio(truth - response, np.abs(truth))


class MeasureSMAPE(_MeanLoss):
    """Mean absolute error as a share of the mean size of truth and response; from 0 to 2."""

    key: ClassVar[str] = "regr.smape"

    def _loss(self, truth: np.ndarray, response: np.ndarray) -> np.ndarray:
        return 2 * self._ratio(truth - response, np.abs(truth) + np.abs(response))


class MeasureMPE(Measure):
    """Mean error in percent of the truth; positive if forecasts are too low."""

    key: ClassVar[str] = "fcst.mpe"
    minimize: ClassVar[bool | None] = None

    def _scores(self, prediction: PredictionFcst, groups: Groups, training: TaskFcst | None) -> np.ndarray:
        return 100 * groups.mean((prediction.truth - prediction.response) / prediction.truth)


class MeasureWAPE(Measure):
    """Total absolute error in percent of the total absolute truth."""

    key: ClassVar[str] = "fcst.wape"

    def _scores(self, prediction: PredictionFcst, groups: Groups, training: TaskFcst | None) -> np.ndarray:
        errors = np.abs(prediction.truth - prediction.response)
        return (
            100
            * groups.sum(errors)
            / groups.sum(np.where(np.isnan(errors), np.nan, np.abs(prediction.truth)))
        )


class MeasureACF1(Measure):
    """Autocorrelation of the errors at lag 1, averaged over the series."""

    key: ClassVar[str] = "fcst.acf1"
    minimize: ClassVar[bool | None] = None
    _by_series: ClassVar[bool] = True

    def _scores(self, prediction: PredictionFcst, groups: Groups, training: TaskFcst | None) -> np.ndarray:
        errors = prediction.truth - prediction.response
        errors = errors - groups.repeat(groups.mean(errors))
        products = errors * groups.earlier(errors)
        return groups.sum(products) / (groups.count(products) + 1) / groups.mean(errors**2)


class _Directional(Measure):
    minimize: ClassVar[bool | None] = False
    _by_series: ClassVar[bool] = True

    def _gain(self, hit: np.ndarray, change: np.ndarray, before: np.ndarray) -> np.ndarray:
        raise NotImplementedError(f"{type(self).__name__} must implement _gain.")

    def _scores(self, prediction: PredictionFcst, groups: Groups, training: TaskFcst | None) -> np.ndarray:
        before = groups.earlier(prediction.truth)
        actual, predicted = prediction.truth - before, prediction.response - before
        gain = self._gain(np.sign(actual) == np.sign(predicted), actual, before)
        return groups.mean(np.where(np.isnan(actual + predicted), np.nan, gain))


class MeasureMDA(_Directional):
    """Share of changes whose direction was forecast, averaged over the series."""

    key: ClassVar[str] = "fcst.mda"

    reward: float = param(Real(), default=1, doc="The score of a right direction.")
    penalty: float = param(Real(), default=0, doc="The score of a wrong one.")

    def _gain(self, hit: np.ndarray, change: np.ndarray, before: np.ndarray) -> np.ndarray:
        return np.where(hit, self.reward, self.penalty)


class MeasureMDV(_Directional):
    """Mean size of the changes, negative where the direction was missed, averaged over the series."""

    key: ClassVar[str] = "fcst.mdv"

    def _gain(self, hit: np.ndarray, change: np.ndarray, before: np.ndarray) -> np.ndarray:
        return np.where(hit, 1, -1) * np.abs(change)


class MeasureMDPV(MeasureMDV):
    """The same as fcst.mdv for relative changes."""

    key: ClassVar[str] = "fcst.mdpv"

    def _gain(self, hit: np.ndarray, change: np.ndarray, before: np.ndarray) -> np.ndarray:
        return super()._gain(hit, change / before, before)


class _Scaled(Measure):
    _by_series: ClassVar[bool] = True

    period: int | None = param(
        Int(1),
        default=None,
        doc="The lag of the naive forecast; the task's season by default, 7 for daily data.",
    )

    def _naive_loss(self, prediction: PredictionFcst, training: TaskFcst | None, power: int) -> np.ndarray:
        """Per predicted series, the mean loss of the seasonal naive forecast in the training rows."""
        if training is None or not training.nrow:
            raise InputError(f"It is scaled by the training data. {self._how_to_give_training()}")
        panel = training.panel
        groups, y = Groups(panel.offsets), panel.y
        losses = groups.mean(np.abs(y - groups.earlier(y, self.period or round(panel.season))) ** power)
        losses = prediction.panel.per_series(panel.by_key(losses))
        if (useless := ~(losses > 0)).any():
            where = prediction.panel.where(int(useless.argmax()))
            _warn(
                f"{self.id} has no scale{where}: the training data repeats exactly, or is shorter than `period`."
            )
        return losses


class MeasureMASE(_Scaled):
    """Mean absolute error over that of the seasonal naive forecast in training, averaged over the series."""

    key: ClassVar[str] = "fcst.mase"

    def _scores(self, prediction: PredictionFcst, groups: Groups, training: TaskFcst | None) -> np.ndarray:
        return groups.mean(np.abs(prediction.truth - prediction.response)) / self._naive_loss(
            prediction, training, 1
        )


class MeasureRMSSE(_Scaled):
    """The same as fcst.mase with root mean squared errors."""

    key: ClassVar[str] = "fcst.rmsse"

    def _scores(self, prediction: PredictionFcst, groups: Groups, training: TaskFcst | None) -> np.ndarray:
        squares = groups.mean((prediction.truth - prediction.response) ** 2)
        return np.sqrt(squares / self._naive_loss(prediction, training, 2))


class MeasurePinball(Measure):
    """Twice the pinball loss, averaged over the quantiles."""

    key: ClassVar[str] = "fcst.pinball"
    predict_type: ClassVar[str] = "quantiles"

    def _scores(self, prediction: PredictionFcst, groups: Groups, training: TaskFcst | None) -> np.ndarray:
        errors = prediction.truth[:, None] - np.asarray(prediction.quantiles)
        return 2 * groups.mean((errors * (np.array(prediction.probs) - (errors < 0))).mean(axis=1))


class _Interval(Measure):
    predict_type: ClassVar[str] = "quantiles"

    alpha: float = param(Real(0, 1, strict=True), default=0.05, doc="One less the interval's coverage.")

    def _limits(self, prediction: PredictionFcst) -> tuple[np.ndarray, np.ndarray]:
        """The interval's width, and how far outside it the truth is."""
        quantiles, wanted = np.asarray(prediction.quantiles), (self.alpha / 2, 1 - self.alpha / 2)
        found = [np.flatnonzero(np.isclose(prediction.probs, prob, rtol=0, atol=1e-9)) for prob in wanted]
        if not all(map(len, found)):
            raise InputError(
                f"alpha={self.alpha:g} needs the quantiles {wanted[0]:g} and {wanted[1]:g}, but the "
                f"prediction has {list(prediction.probs)}."
            )
        lower, upper = (quantiles[:, index[0]] for index in found)
        return upper - lower, np.maximum(np.maximum(lower - prediction.truth, prediction.truth - upper), 0)


class MeasureCoverage(_Interval):
    """Share of true values inside the central interval."""

    key: ClassVar[str] = "fcst.coverage"
    minimize: ClassVar[bool | None] = None

    def _scores(self, prediction: PredictionFcst, groups: Groups, training: TaskFcst | None) -> np.ndarray:
        return groups.mean(1 - np.sign(self._limits(prediction)[1]))


class MeasureWinkler(_Interval):
    """Width of the central interval, plus 2 / alpha times the distance by which it misses."""

    key: ClassVar[str] = "fcst.winkler"

    def _scores(self, prediction: PredictionFcst, groups: Groups, training: TaskFcst | None) -> np.ndarray:
        width, miss = self._limits(prediction)
        return groups.mean(width + 2 / self.alpha * miss)


class MeasureMSIS(_Scaled, MeasureWinkler):
    """fcst.winkler scaled as fcst.mase is, averaged over the series."""

    key: ClassVar[str] = "fcst.msis"

    def _scores(self, prediction: PredictionFcst, groups: Groups, training: TaskFcst | None) -> np.ndarray:
        return super()._scores(prediction, groups, training) / self._naive_loss(prediction, training, 1)
