"""What the rules of one family can see, and the rules that are known by name."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from gep_rules.formula import Expression, parse
from gep_rules.program import Program, assemble


@dataclass(frozen=True)
class Vocabulary:
    meanings: Mapping[str, str]  # every terminal, in the order of the decoder's registers
    named_rules: Mapping[str, str]
    baselines: tuple[str, ...] = ()  # the named rules that a result is compared with

    @cached_property
    def terminals(self) -> tuple[str, ...]:
        return tuple(self.meanings)

    def seeds(self, objective: str) -> list[str]:
        """The names of the rules that evolution begins with: the objective's starter, then all but the starters."""
        starter = f"starter-{objective}" if f"starter-{objective}" in self.named_rules else "starter"
        return [starter, *(name for name in self.named_rules if not name.startswith("starter"))]

    def rule(self, name_or_formula: str) -> Expression:
        text = name_or_formula.strip()
        return parse(self.named_rules.get(text.lower(), text), self.terminals)

    def program(self, rule: Expression) -> Program:
        return assemble(rule, self.terminals)
