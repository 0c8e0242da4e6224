import math

import numpy as np
import pytest

from models.errors import InputError
from models.fitting import Fit, Samples, fit_models
from models.fitting.formula import formula_model, parse

X = np.linspace(0, 4, 30)


def fitted(text, y, **start):
    return fit_models([formula_model(text, start)], Samples(X, y))[0]


def test_the_usual_precedence_and_every_function():
    text = "-2^2 + exp(1) * log(x) / sqrt(lambda) - sin(pi/6)**-1 + cos(x) * tan(x) + atan(1e0)"
    expected = -4 + math.e * math.log(3) / 2 - 2 + math.sin(3) + math.pi / 4
    assert parse(text).value({"x": 3.0, "lambda": 4.0}) == pytest.approx(expected)


def test_derivatives_agree_with_differences_even_at_zero():
    point = {"a": 0.7, "b": 1.3}
    model = formula_model(
        "x**b + sqrt(a*x) - atan(a/b*x) * tan(b/2) + log(a+x) * cos(-b*x) + sin(exp(a))", point
    )
    for row, name in zip(model.derivatives(X, point), ("b", "a"), strict=False):
        up, down = (model.curve(X, point | {name: point[name] + h}) for h in (1e-6, -1e-6))
        assert row == pytest.approx((up - down) / 2e-6, abs=1e-7)


def test_a_straight_line_has_the_textbook_errors_and_survives_storage():
    y = 2 * X + 1 + np.random.default_rng(0).normal(0, 0.1, len(X))
    found = fitted("slope*x + intercept", y, slope=0.0, intercept=0.0)
    line, covariance = np.polyfit(X, y, 1, cov=True)
    assert [q.value for q in found.parameters.values()] == pytest.approx(line)
    assert [q.stderr for q in found.parameters.values()] == pytest.approx(np.sqrt(np.diag(covariance)))
    assert found.correlations["slope"]["intercept"] == pytest.approx(-X.mean() / np.sqrt(np.mean(X**2)))
    assert found.aicc == pytest.approx(30 * np.log(found.sse / 30) + 2 * 3 + 2 * 3 * 4 / (30 - 3 - 1))
    assert Fit.from_json(found.to_json()).predict([10.0]) == pytest.approx(np.polyval(line, 10))


def test_parameters_that_only_count_together_are_undetermined():
    found = fitted("a*b*x + c", 2 * X + 1 + 0.01 * np.sin(50 * X), a=1.0, b=1.0, c=0.0)
    assert [math.isinf(q.stderr) for q in found.parameters.values()] == [True, True, False]
    assert any("cannot determine a" in warning for warning in found.warnings)
    assert found.to_json()["parameters"]["a"]["stderr"] is None


def test_a_start_outside_the_domain_is_refused():
    with pytest.raises(InputError, match="no finite value at its starting point"):
        fitted("log(x - a)", X, a=2.0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("9**9**9**9 * x", "power above 1000"),
        ("x**1e300", "power above 1000"),
        ("1e999 * x", "too large"),
        ("9" * 400 + " * x", "too large"),
        ("x / (1/0)", "has no value"),
        ("(" * 300 + "x" + ")" * 300, "cannot be read"),
        ("-" * 900 + "x", "nested|cannot be read"),
        ("sin(" * 100 + "x" + ")" * 100, "nested"),
        ("x+" * 600 + "x", "longer than"),
        ("x.real", "not mathematics"),
        ("x.__class__", "not mathematics"),
        ("__import__('os')", "no meaning"),
        ("x[0]", "no meaning"),
        ("open(x)", "Unknown function 'open'"),
        ("sine(x)", "Did you mean 'sin'"),
        ("exp", "not mathematics"),
        ("x // 2", "not mathematics"),
        ("2j * x", "not mathematics"),
        ("x if x else x", "cannot be read"),
        ("2x", "every product"),
        ("", "cannot be read"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_not_plain_mathematics_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)
