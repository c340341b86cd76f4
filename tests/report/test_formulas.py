"""Formulas are found in our sentences, and nothing else is taken for one."""

import pytest

from cdwsim.report.formulas import as_html, as_latex, mathml


@pytest.mark.parametrize(
    ("plain", "latex"),
    [
        ("over L^(3/2), at", "over $L^{3/2}$, at"),
        ("L^((4 − d)/2).", "$L^{(4 - d)/2}$."),
        ("ξ and x^−ν", r"$\xi$ and $x^{-\nu }$"),
        ("(12X)⁻³", "$(12X)^{-3}$"),
        ("(see F_th)", r"(see $F_{\mathrm{th}}$)"),
        ("E z⁺_max", r"$\mathrm{E}$ $z^{+}_{\mathrm{max}}$"),
        ("2K₀(2√a)", r"$2K_0(2\sqrt{a})$"),
        ("a ring with a = u²s", "a ring with $a$ = $u^{2}s$"),
        ("the finite-L law of Φ's tail", r"the finite-$L$ law of $\Phi$'s tail"),
        ("(a) D. C. Kaspar, 1e-05, Dhar's", "(a) D. C. Kaspar, 1e-05, Dhar's"),
        ("raise `max_states` by 5% & $", r"raise \texttt{max\_states} by 5\% \& \$"),
    ],
)
def test_a_sentence_in_latex(plain, latex):
    assert as_latex(plain) == latex


def test_a_users_words_are_kept_and_escaped():
    assert (
        as_html("of x_1, <b> and `<i>`", ["x_1"]) == "of x_1, &lt;b&gt; and <code>&lt;i&gt;</code>"
    )
    assert "<msub>" in as_html("of x_1")
    assert "<b>" not in as_html("<b>x^2</b> a^<b> x<y", [])


@pytest.mark.parametrize(
    ("latex", "spaces"), [(r"\ln L", 1), (r"2 \ln L", 2), (r"\ln(1 + x)", 0), (r"\ln \frac12", 1)]
)
def test_a_logarithm_stands_apart_from_its_neighbours(latex, spaces):
    assert mathml(latex).count("<mspace") == spaces
