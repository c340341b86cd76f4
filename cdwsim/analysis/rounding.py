"""Numbers as they are printed: to the digits that their errors warrant."""

import math


def rounded(value: float, stderr: float) -> str:
    """Return the value, to the second digit of its error. With no error, to 6 digits.

    >>> rounded(1.99874, 0.0123), rounded(123456, 7890), rounded(6.6688e-9, 9e-11)
    ('1.999', '123500', '6.669e-09')
    """
    if not 0 < stderr < math.inf or not math.isfinite(value):
        return f"{value:.6g}"
    digits = 1 - math.floor(math.log10(stderr))
    value = round(value, digits) + 0.0  # no −0
    if value and (abs(value) >= 1e9 or (abs(value) < 1e-3 and stderr < 1e-6)):
        return f"{value:.{max(0, digits + math.floor(math.log10(abs(value))))}e}"
    return f"{value:.{max(0, digits)}f}"


def with_error(value: float, stderr: float) -> str:
    """Return a number of order 1, such as an exponent, with its error unless that is mere rounding.

    >>> with_error(1.99874, 0.0123), with_error(-2e-16, 1e-15)
    ('1.999 ± 0.012', '0')
    """
    if not stderr > 1e-13:
        return f"{round(value, 10) + 0.0:.6g}"
    return f"{rounded(value, stderr)} ± {rounded(stderr, stderr)}"
