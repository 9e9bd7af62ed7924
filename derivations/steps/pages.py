"""A derivation as a page."""

from derivations.steps.records import Step
from derivations.typesetting import typeset


class Pages:
    title: str
    steps: list[Step]

    def text(self) -> str:
        return "\n".join(
            f"{x.number}. {x.reason} {x.label}\n    {typeset(x.equation, x.where).text}"
            f"\n    [{x.status}: {x.check}] {x.provisos}"
            for x in self.steps
        )
