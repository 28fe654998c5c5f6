import numpy as np
import pytest

from pyfcstops import InputError, PyfcstopsWarning, po, stats, tsk
from tests.tasks import panel_frame, panel_task, series_task


def test_boxcox_of_awkward_values():
    np.testing.assert_allclose(stats.boxcox([-2, 0, 3], 0.5), [-4.828427, -2, 1.464102], atol=1e-6)
    assert stats.inv_boxcox(-3, 0.5) == -0.25
    with pytest.warns(PyfcstopsWarning, match="no inverse"):
        assert np.isnan(stats.inv_boxcox(2.5, -0.5))
    with pytest.warns(PyfcstopsWarning, match="negative"):
        assert np.isnan(stats.boxcox([-1], -0.5)).all()


def test_lambda_of_awkward_series():
    y = tsk("airpassengers").truth()
    assert stats.boxcox_lambda(y[:24], period=12) == 1
    assert stats.boxcox_lambda(np.append(0, y), period=12) == pytest.approx(0, abs=1e-4)
    y[[0, 49, 143]] = np.nan
    assert stats.boxcox_lambda(y, period=12) == pytest.approx(-0.3075386, abs=1e-7)


def test_a_value_without_a_transform_is_named():
    frame = panel_frame()
    frame.loc[61, "y"] = 0
    with pytest.raises(InputError, match="value 0 at 2010-07-01 in series 's0001'"):
        po("fcst.targetboxcox", lambda_=0).train(panel_task(frame))
    with pytest.raises(InputError, match="positive target in series 's0001'"):
        po("fcst.targetboxcox", method="loglik").train(panel_task(frame))


def test_an_unseen_series_is_named():
    op = po("fcst.targetscale")
    op.train(panel_task(lengths=(30, 30)))
    with pytest.raises(InputError, match="'s0002' did not occur in training"):
        op.predict(panel_task())


@pytest.mark.parametrize("robust", [False, True])
def test_targetscale_works_per_series(robust):
    frame = panel_frame()
    frame.loc[3, "y"] = np.nan
    by_series = frame.groupby("id")["y"]
    centred = frame["y"] - by_series.transform("median" if robust else "mean")
    spread = (
        1.4826 * centred.abs().groupby(frame["id"]).transform("median")
        if robust
        else by_series.transform("std")
    )
    np.testing.assert_allclose(
        po("fcst.targetscale", robust=robust).train(panel_task(frame)).truth(), centred / spread
    )


def test_a_constant_target_scales_to_zero():
    assert po("fcst.targetscale").train(series_task([0.1] * 7)).truth().tolist() == [0] * 7


def test_operators_with_nothing_to_do_say_so():
    with pytest.warns(PyfcstopsWarning, match="fcst.targetboxcox"):
        po("boxcox").train(tsk("airpassengers"))
    with pytest.warns(PyfcstopsWarning, match="set_col_roles"):
        po("datefeatures").train(tsk("airpassengers"))


def test_boxcox_names_a_feature_that_is_not_positive():
    with pytest.raises(InputError, match="'law' must be positive"):
        po("boxcox").train(tsk("seatbelts"))


def test_a_users_function_that_fails_is_blamed_on_its_operator():
    with pytest.raises(InputError, match="colapply: ZeroDivisionError"):
        po("colapply", applicator=lambda x: 1 / 0).train(tsk("seatbelts"))
