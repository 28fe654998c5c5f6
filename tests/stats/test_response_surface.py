import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyfcstops.stats._response_surface import canova_hansen_p_value


@pytest.mark.parametrize(("period", "df"), [(4, 30), (7, 200), (12, 60), (24, 500)])
def test_p_values_equal_uroot_from_below_the_table_to_above_it(r, period, df):
    # In a small sample the lowest quantile is negative.
    statistics = np.append(-1, np.geomspace(0.01, 12, 300))
    code = f"""
    sapply(x, uroot:::ch.rs.pvalue, type = "trigonometric", lag1 = FALSE, S = {period}, n = {df},
           nobsreg = 13, VMdf = {period - 1})
    """
    want = r(code, x=statistics)["value"]
    assert (want[0], want[-1]) == (1, 0)
    assert_allclose([canova_hansen_p_value(x, period, df) for x in statistics], want, rtol=0, atol=1e-6)
