"""Training a network with one logistic hidden layer and a linear output, by least squares.

Its weights are a matrix with a row for each hidden unit: the weight of each input, of which the last is a
constant, and then the unit's weight in the output. The output's own constant comes after all of them.
"""

from __future__ import annotations

import math

import numpy as np

from pyfcstops.stats._bfgs import GRADIENT, VALUE, Descent, take_gradient, take_value
from pyfcstops.stats._checks import Floats
from pyfcstops.stats._jit import kernel

_CLOSE_ENOUGH = 1e-4  #: the squared error at which nnet stops


def _loss(weights: Floats, inputs: Floats, y: Floats, hidden: Floats, errors: Floats) -> float:
    """Fills in the hidden units' values and the errors. `inputs` and `hidden` have a column for each case."""
    width = len(inputs) + 1
    for t in range(len(y)):
        errors[t] = weights[-1] - y[t]
    for unit in range(len(hidden)):
        row = hidden[unit]
        for t in range(len(y)):
            row[t] = 0.0
        for i in range(len(inputs)):
            weight, values = weights[unit * width + i], inputs[i]
            for t in range(len(y)):
                row[t] += weight * values[t]
        for t in range(len(y)):
            row[t] = 1 / (1 + math.exp(-min(max(row[t], -40.0), 40.0)))
            errors[t] += weights[unit * width + width - 1] * row[t]
    total = 0.0
    for t in range(len(y)):
        total += errors[t] * errors[t]
    return total


def _gradient(weights: Floats, inputs: Floats, hidden: Floats, errors: Floats, result: Floats) -> None:
    """At the weights of the last `_loss`, whose `hidden` it uses up."""
    width = len(inputs) + 1
    result[-1] = 2 * errors.sum()
    for unit in range(len(hidden)):
        row, outgoing, total = hidden[unit], weights[unit * width + width - 1], 0.0
        for t in range(len(errors)):
            total += errors[t] * row[t]
            row[t] = 2 * errors[t] * outgoing * row[t] * (1 - row[t])
        result[unit * width + width - 1] = 2 * total
        for i in range(len(inputs)):
            values, total = inputs[i], 0.0
            for t in range(len(errors)):
                total += row[t] * values[t]
            result[unit * width + i] = total


# Sums may be reordered, so that they run in vector registers.
_loss = kernel(_loss, fastmath={"reassoc", "contract"})
_gradient = kernel(_gradient, fastmath={"reassoc", "contract"})


@kernel
def train(search: Descent, inputs: Floats, y: Floats, size: int, decay: float) -> None:
    """Run the search, whose point is the weights."""
    hidden, errors, weights = np.empty((size, len(y))), np.empty(len(y)), search.point
    request = VALUE
    while request in (VALUE, GRADIENT):
        if request == VALUE:
            value = _loss(weights, inputs, y, hidden, errors)
            for weight in weights:
                value += decay * weight * weight
            if value < _CLOSE_ENOUGH:
                return
            request = take_value(search, value)
        else:
            _gradient(weights, inputs, hidden, errors, search.gradient)
            for i in range(len(weights)):
                search.gradient[i] += 2 * decay * weights[i]
            request = take_gradient(search)
