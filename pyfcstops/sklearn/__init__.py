"""The operators behind the calls of scikit-learn, pmdarima and yohou."""

from pyfcstops.sklearn._fourier import FourierFeaturizer
from pyfcstops.sklearn._graph import GraphTransformer
from pyfcstops.sklearn._mean_lag import MeanLagTransformer

__all__ = ["FourierFeaturizer", "GraphTransformer", "MeanLagTransformer"]
