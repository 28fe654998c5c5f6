"""BATS and TBATS: exponential smoothing with Box-Cox, ARMA errors, a trend and several seasons."""
