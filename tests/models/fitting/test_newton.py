import numpy as np
import pytest

from models.fitting import Parameter
from models.fitting.newton import EXHAUSTED, minimise


@pytest.mark.parametrize("seed", range(12))
def test_an_optimum_on_a_kink_of_the_model_is_not_polished_to_the_limit_on_steps(seed):
    random = np.random.default_rng(seed)
    slopes, data, kink = random.normal(size=(3, 200)), random.normal(size=200), random.normal(size=200)
    best = np.linalg.lstsq(slopes.T, data)[0]
    kink *= np.sign(kink @ (slopes.T @ best - data))

    def gram(point):
        offset, rows = point[0] - best[0], np.vstack([slopes, slopes.T @ point - data])
        rows[0] += kink * np.tanh(offset / 1e-5)  # as a central difference gives it
        rows[-1] += kink * abs(offset)
        return rows @ rows.T

    free = [Parameter(name, "1") for name in "abc"]
    found = minimise(gram, [1.0] * 3, free, points=200, rounding=1e-13, tolerance=3e-3, max_steps=150)
    assert found.stopped != EXHAUSTED
    assert found.point[0] == pytest.approx(best[0], abs=1e-3)
