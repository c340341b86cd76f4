"""The formulas in our plain sentences, such as P/L^(3/2), found and typeset."""

import re
from collections.abc import Collection, Iterator
from functools import cache

from latex2mathml.converter import convert
from markupsafe import Markup, escape

from cdwsim.figures.tex import command_of, for_tex

_BRACKETS = r"\((?:[^()]|\([^()]*\))*\)"  # with one more pair inside at most
_WORD = rf"(?:[\^√]{_BRACKETS}|[^\s\-`])+"
# What only looks like a formula: initials, the letters of panels, and numbers such as 1e-05.
_NO_FORMULA = r"(?:[A-Z]\. )+(?:Kaspar|Mungan|İşeri)|\([ab]\)|[\d.]+e[-+]\d+"
_PARTS = re.compile(r"([\[“]*)(.*?)((?:'s)?[,.;:\]”]*)", re.S)  # of a word, with its punctuation
_SUBSCRIPT = r"(?<![A-Za-z_])([^\W\d_][⁺⁻]?)_([a-z]+|\d)\b"
_FUNCTIONS = "ln|exp|max|min"
_PRODUCTS = "[Xxft]L"
_RAISED = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "+−0123456789")


def mathml(latex: str, display: str = "inline") -> str:
    """Return a formula as MathML, which browsers set by themselves, even with no network."""
    formula: str = convert(latex, display=display)
    # As in TeX, Greek capitals and \mathrm{E} stand upright, and a slash has no space round it.
    formula = re.sub(r"<mi>([Α-Ω]|&#x0(03[9A].|0045);)", r'<mi mathvariant="normal">\1', formula)
    formula = formula.replace("<mo>&#x0002F;", '<mo lspace="0" rspace="0">/')
    # A function's name stands apart from a symbol on either side, but not from a bracket.
    name, space = rf"<m[io]>({_FUNCTIONS}|log|sin|cos)</m[io]>", '<mspace width="0.167em"/>'
    formula = re.sub(rf"(?<=</m[in]>)(?={name})", space, formula)
    return re.sub(rf"{name}(?=<m(i|n|sub|sup|subsup|sqrt|frac)\b)", rf"<mi>\1</mi>{space}", formula)


def _is_a_formula(word: str, rest: str) -> bool:
    """Tell a formula from a word of the language. `rest` is the text that follows it."""
    if word in ("a", "A", "I"):
        return bool(re.match(r" [=<>]|$", rest))
    letters = re.sub(rf"{_FUNCTIONS}|{_PRODUCTS}", "x ", re.sub(_SUBSCRIPT, r"\1", word))
    if re.search(r"""[_'"\\{}$%&#<>]""", letters) or re.fullmatch(_FUNCTIONS, word):
        return False
    has_symbol = re.search("[A-Za-zΑ-Ωα-ωℓ√]", letters) and not re.search("[A-Za-z]{2}", letters)
    return bool(has_symbol or re.search(r"[\w)]\^[\w(−]", word))


def latex_of(formula: str) -> str:
    r"""Spell a plain formula in LaTeX.

    >>> print(latex_of("√(2π)z⁺_max/L^(3/2)"), latex_of("size^−τ"))
    \sqrt{2\pi }z^{+}_{\mathrm{max}}/L^{3/2} \mathrm{size}^{-\tau }
    """

    def upright(letters: re.Match[str]) -> str:
        word = letters[0]
        if re.fullmatch(_FUNCTIONS, word):
            return rf"\{word} "
        return word if re.fullmatch(_PRODUCTS, word) else rf"\mathrm{{{word}}}"

    def braced(found: re.Match[str]) -> str:
        inside = found[2][1:-1] if found[2].startswith("(") else found[2]
        return {"√": r"\sqrt"}.get(found[1], found[1]) + f"{{{inside}}}"

    text = re.sub(r"_([a-z]+|\d)", r"_{\1}", formula)
    text = re.sub(r"(?<=_\{)(max|min)", r"@\1", text)  # where they are no functions
    text = re.sub(r"@?[A-Za-z]{2,}|\bE\b", upright, text).replace("@", "")
    text = re.sub(rf"([\^√])({_BRACKETS}|−?(?:\d+(?:\.\d+)?|[^\W\d]))", braced, text)
    text = re.sub("[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda up: f"^{{{up[0].translate(_RAISED)}}}", text)
    text = re.sub("(.)\u0304", r"\\bar{\1}", text)
    commands = map(command_of, text)
    return "".join(f"{command} " if command[1:].isalpha() else command for command in commands)


def _pieces(text: str, verbatim: Collection[str]) -> Iterator[tuple[str, str, str, str]]:
    """Yield each piece as its kind (text, code or formula), and itself between its punctuation."""
    kept = [rf"(?<!\w){re.escape(words)}(?!\w)" for words in sorted(verbatim, key=len)[::-1]]
    pattern = rf"(?P<text>{'|'.join([*kept, _NO_FORMULA])})|`(?P<code>[^`]+)`|(?P<word>{_WORD})|."
    for found in re.finditer(pattern, text, re.S):
        before, word, after = _PARTS.fullmatch(found["word"] or "").groups()  # type: ignore[union-attr]
        while word.startswith("(") and word.count("(") > word.count(")"):
            before, word = before + "(", word[1:]
        while word.endswith(")") and word.count(")") > word.count("("):
            word, after = word[:-1], ")" + after
        has_users_words = any(len(words) > 2 and words in word for words in verbatim)
        if found["code"]:
            yield "code", "", found["code"], ""
        elif _is_a_formula(word, text[found.end() :]) and not has_users_words:
            yield "formula", before, word, after
        else:
            yield "text", "", found[0], ""


@cache
def _set(formula: str) -> Markup:
    return Markup(re.sub("<math [^>]*>", "<math>", mathml(latex_of(formula))))


def as_html(text: str, verbatim: Collection[str] = ()) -> Markup:
    """Return a sentence with its formulas typeset. A user's `verbatim` words stay as they are."""
    forms = {"text": "{1}", "code": "<code>{1}</code>", "formula": "<span class=m>{}{}{}</span>"}
    html = (
        Markup(forms[kind]).format(before, _set(it) if kind == "formula" else escape(it), after)
        for kind, before, it, after in _pieces(text, verbatim)
    )
    return Markup("").join(html)


def as_latex(text: str, verbatim: Collection[str] = ()) -> str:
    """Return the same for a paper in LaTeX."""
    latex = []
    for kind, before, it, after in _pieces(text, verbatim):
        safe = for_tex(it.replace("$", r"\$"))
        forms = {"text": safe, "code": rf"\texttt{{{safe}}}"}
        latex.append(
            forms.get(kind) or f"{for_tex(before)}${latex_of(it).strip()}${for_tex(after)}"
        )
    return "".join(latex)
