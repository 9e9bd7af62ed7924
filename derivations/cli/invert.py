"""`exactq invert`."""

import json
from typing import Annotated

import typer

from derivations.cli.options import SHOWN_DIGITS, Full, Json, Latex, at_most_one


def invert(
    expression: Annotated[str, typer.Argument(metavar="EXPRESSION", help="A rational Laplace transform in s.")],
    points: Annotated[list[str] | None, typer.Option("--at", metavar="X", help="Give the value there.")] = None,
    digits: Annotated[int, typer.Option(metavar="N", min=1, help="Right digits of each value.")] = SHOWN_DIGITS,
    as_json: Json = False,
    as_latex: Latex = False,
    full: Full = False,
) -> None:
    """Invert a Laplace transform exactly."""
    import closedform
    from closedform.expressions.printing import aligned, broken_latex, to_decimal, to_sympy_text, to_text
    from derivations.formula_text import equation
    from derivations.layout import table

    at_most_one(json=as_json, latex=as_latex)
    inverse = closedform.inverse_laplace(expression)
    values = {
        x: to_decimal(closedform.evaluate(closedform.inverse_laplace(expression, t=x), digits), digits)
        for x in points or []
    }
    if as_json:
        print(json.dumps({"exact": to_sympy_text(inverse), "values": values}, indent=2))
    elif as_latex:
        print(aligned([f"f(t) &= {broken_latex(inverse)}"]))
    else:
        print(
            equation("f(t)", inverse, to_text(inverse), full),
            table(["t", "f(t)"], list(map(list, values.items()))),
            sep="\n\n",
        )
