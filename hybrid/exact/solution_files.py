"""The start files that solvers read, and the solution files that they write."""

import math
import re
from collections.abc import Callable, Container, Mapping
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

_XML_VARIABLE = re.compile(r'<variable\s[^>]*?name="([^"]*)"[^>]*?value="([^"]*)"')


def plain_start(values: Mapping[str, float], objective: float) -> str:
    return f"=obj= {objective:.17g}\n" + "".join(f"{name} {value:.17g}\n" for name, value in values.items())


def cbc_start(values: Mapping[str, float], objective: float) -> str:
    return "".join(f"{index} {name} {value:.17g}\n" for index, (name, value) in enumerate(values.items()))


def cplex_start(values: Mapping[str, float], objective: float) -> str:
    variables = "".join(f'<variable name="{name}" value="{value:.17g}"/>\n' for name, value in values.items())
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<CPLEXSolution version="1.2">\n<header solutionName="hybrid"/>\n'
        f"<variables>\n{variables}</variables>\n</CPLEXSolution>\n"
    )


class StartLayout(NamedTuple):
    suffix: str
    text: Callable[[Mapping[str, float], float], str]


START_LAYOUTS = {
    "highs": StartLayout(".sol", plain_start),
    "scip": StartLayout(".sol", plain_start),
    "gurobi": StartLayout(".sol", plain_start),
    "cbc": StartLayout(".start", cbc_start),
    "cplex": StartLayout(".mst", cplex_start),
}


def read_values(text: str, names: Container[str]) -> dict[str, float]:
    """Every solver writes a name and then its value. Duals and further solutions come later, so the first counts."""
    pairs = _XML_VARIABLE.findall(text) or (
        pair for words in map(str.split, text.splitlines()) for pair in pairwise(words[:4])
    )
    values: dict[str, float] = {}
    for name, value in pairs:
        if name in names and name not in values:
            with suppress(ValueError):
                if math.isfinite(float(value)):
                    values[name] = float(value)
    return values
