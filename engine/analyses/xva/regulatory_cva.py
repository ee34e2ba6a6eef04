"""Basel's regulatory CVA and its CS01s (BCBS 189, Annex 4 ¶98).

`times` are in years and start at 0. `spreads` are the CDS spreads at those maturities, `lgd` is the
market's loss given default (above 0), and `discounted_ee` is EE × the risk-free discount factor on
each date, with any further axes (batches, say) after the first.
"""

import numpy as np

from engine.runtime.arrays import FloatArray

BASIS_POINT = 1e-4


def _survival(times: FloatArray, spreads: FloatArray, lgd: float) -> FloatArray:
    return np.exp(-spreads * times / lgd)


def _in_steps(discounted_ee: FloatArray) -> FloatArray:
    return (discounted_ee[:-1] + discounted_ee[1:]) / 2


def regulatory_cva(
    times: FloatArray, spreads: FloatArray, lgd: float, discounted_ee: FloatArray
) -> FloatArray:
    """LGD Σ (q_{i−1} − q_i)⁺ (Y_{i−1} + Y_i)/2, with q = exp(−s t / LGD) and Y discounted EE."""
    defaults = np.maximum(-np.diff(_survival(times, spreads, lgd)), 0.0)
    return np.asarray(lgd * defaults @ _in_steps(discounted_ee))


def regulatory_cs01(
    times: FloatArray, spreads: FloatArray, lgd: float, discounted_ee: FloatArray
) -> FloatArray:
    """The rise in CVA for 1 bp on each date's spread; their sum is the parallel CS01.

    0.0001 t_i q_i (Y_{i−1} − Y_{i+1})/2, where the last date's bracket is Y_{T−1} + Y_T.
    """
    steps = _in_steps(discounted_ee)
    none = np.zeros_like(steps[:1])
    brackets = np.concatenate([none, steps]) - np.concatenate([steps, none])
    return np.asarray((BASIS_POINT * times * _survival(times, spreads, lgd) * brackets.T).T)
