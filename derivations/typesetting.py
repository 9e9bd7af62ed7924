"""Equations and sentences for a terminal and for LaTeX. A sentence is always text, whatever it holds."""

import html
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import sympy
from sympy import Basic
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from closedform.expressions.printing import aligned, latex_escape

_LINE = 75
_PLAIN_NAME = re.compile(r"[A-Za-z]+[0-9]*(?:[_^](?:[A-Za-z]{1,3}|[A-Z][a-z]+|[0-9]+|[-+*]))*")
_SIGNS = {
    **{"≤": r"\le", "≥": r"\ge", "≠": r"\ne", "→": r"\to", "∞": r"\infty", "×": r"\times", "−": "-", "·": r"\cdot"},
    **{"∑": r"\sum", "∫": r"\int", "⊗": r"\otimes", "⊕": r"\oplus", "′": "'", "√": r"\surd", "±": r"\pm", "∈": r"\in"},
    **{"…": r"\ldots", "≈": r"\approx", "∂": r"\partial", "∇": r"\nabla", "|": "|", "<": "<", ">": ">"},
}
_PUNCTUATION = {"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "§": r"\S{}", "[": "{[}", "]": "{]}"}
_ACCENTS = {"\u0301": "'", "\u0300": "`", "\u0308": '"', "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0327": "c"}


@dataclass(frozen=True)
class Typeset:
    text: str
    latex: str


class _Latex(LatexPrinter):
    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        if _PLAIN_NAME.fullmatch(symbol.name) or symbol.name in ("+", "-"):  # the side of a limit
            return super()._print_Symbol(symbol, style)
        return rf"\textit{{{sentence_latex(symbol.name)}}}"

    _print_Dummy = _print_Symbol

    def _print_Derivative(self, derivative: sympy.Derivative) -> str:
        return rf"{{{super()._print_Derivative(derivative)}}}"


class _Text(StrPrinter):
    def _print_Relational(self, relation: Basic) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op.replace('==', '=')} {self._print(relation.rhs)}"

    def _print_Implies(self, statement: Basic) -> str:
        return "if {}, then {}".format(*map(self._print, statement.args))

    def _print_Equivalent(self, statement: Basic) -> str:
        return " if and only if ".join(map(self._print, statement.args))

    def _print_Dummy(self, symbol: sympy.Dummy) -> str:
        return str(symbol.name)

    def _print_MatrixBase(self, matrix: sympy.MatrixBase) -> str:
        return self._print(matrix.tolist())


def latex_of(expression: Basic) -> str:
    return _Latex({"mat_delim": "(", "ln_notation": True}).doprint(expression)


def text_of(expression: Basic) -> str:
    return _Text().doprint(expression)


def typeset(relation: Basic, conditions: Iterable[Basic] = ()) -> Typeset:
    conditions = list(conditions)
    if not conditions:
        return Typeset(text_of(relation), latex_of(relation))
    listed = r",\ ".join(map(latex_of, conditions))
    text = f"{text_of(relation)}, for {', '.join(map(text_of, conditions))}"
    return Typeset(text, rf"{latex_of(relation)} \qquad \text{{for }} {listed}")


def latex_lines(relation: Basic, conditions: Iterable[Basic] = ()) -> str:
    """Over several lines, if it is long."""
    conditions, whole = list(conditions), typeset(relation, conditions).latex
    if _width(whole) <= _LINE or not isinstance(relation, sympy.Eq):
        return whole
    lines = [""]
    for side, opening in ((relation.lhs, ""), (relation.rhs, "=")):
        for k, term in enumerate(
            side.as_ordered_terms() if side.is_Add and side.is_commutative else sympy.Add.make_args(side)
        ):
            latex = latex_of(term)
            latex = f"{opening} {latex}" if k == 0 else latex if latex.startswith("-") else f"+ {latex}"
            if _width(lines[-1]) > _LINE // 5 and _width(lines[-1] + latex) > _LINE:
                lines.append(r"\quad {}")
            lines[-1] += f" {latex}"
    lines += [r"\qquad \text{for } " + r",\ ".join(map(latex_of, conditions))] if conditions else []
    return aligned([f"&{line}" for line in lines]) if len(lines) > 1 else whole


def _width(latex: str) -> int:
    """Roughly, in letters."""
    return len(re.sub(r"[{}^_ ]", "", re.sub(r"\\[A-Za-z]+", "x", re.sub(r"\\(?:left|right|frac)", "", latex))))


def sentence_markdown(text: str) -> str:
    """A dollar gets a span of its own, in which no renderer looks for mathematics."""
    plain = re.sub(r"([\\`*_\[\]|~])", r"\\\1", html.escape(" ".join(text.split()), quote=False))
    return re.sub(r"^[-+#]", r"\\\g<0>", plain.replace("$", "<span>&#36;</span>"))


def sentence_latex(text: str) -> str:
    """In ASCII, which every LaTeX can set."""
    return "".join(map(_character_latex, " ".join(text.split()))).replace("$$", "")


def _character_latex(character: str) -> str:
    if character in _SIGNS:
        return f"${_SIGNS[character]}{{}}$"
    if character in _PUNCTUATION or character.isascii():
        return _PUNCTUATION.get(character) or (
            latex_escape(character).replace(r"\$", r"\textdollar{}") if character.isprintable() else " "
        )
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")):
        name = greek[2].replace("LAMDA", "LAMBDA").lower()
        return f"${sympy.latex(sympy.Symbol(name.title() if greek[1] == 'CAPITAL' else name))}{{}}$"
    kind, *parts = unicodedata.decomposition(character).split() or [""]
    if kind in ("<sub>", "<super>") and (plain := chr(int(parts[0], 16)).replace("−", "-")).isascii():
        return f"${{}}{'_' if kind == '<sub>' else '^'}{{{plain}}}$"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return "" if unicodedata.combining(character) else "?"
