"""Our labels and sentences in a form that LaTeX can set."""

import re
import unicodedata

_ESCAPED = {character: "\\" + character for character in "#%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "–": "--",
    "“": "``",
    "”": "''",
}
_SYMBOLS = {
    "−": "-", "±": r"\pm", "×": r"\times", "†": r"\dagger", "≤": r"\leq", "≥": r"\geq",
    "≈": r"\approx", "→": r"\to", "∞": r"\infty", "∝": r"\propto", "√": r"\surd", "ℓ": r"\ell",
    "½": r"\frac{1}{2}", "¼": r"\frac{1}{4}", "²": "^2", "³": "^3", "⁴": "^4", "⁺": "^+",
    "⁻": "^-", "₀": "_0", "₁": "_1", "λ": r"\lambda", "Λ": r"\Lambda",
}  # fmt: skip
_GREEK = "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΦΨΩ"
_FORMULA = re.compile(r"((?<!\\)\$.*?\$|\\\$)")  # or a dollar that is escaped already


def command_of(character: str) -> str:
    """Return what stands for a character in a formula, which is itself unless it is a symbol."""
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1]
        return "\\" + (name.lower() if character.islower() else name.capitalize())
    return _SYMBOLS.get(character, character)


def for_tex(label: str, is_tex: bool = False) -> str:
    r"""Keep the formulas of a label, and make the rest safe. In TeX, only spell out its symbols.

    >>> print(for_tex(r"$L$ = 8, λ = 5%†"))
    $L$ = 8, \ensuremath{\lambda} = 5\%\ensuremath{\dagger}
    """

    def spelled(character: str, is_text: bool) -> str:
        if (command := command_of(character)) != character:
            return rf"\ensuremath{{{command}}}"
        return _ESCAPED.get(character, character) if is_text else character

    parts = enumerate(_FORMULA.split(label))
    return "".join(spelled(c, k % 2 == 0 and not is_tex) for k, part in parts for c in part)
