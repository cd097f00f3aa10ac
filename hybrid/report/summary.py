"""The printed summary of a result."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hybrid.family import family_of

if TYPE_CHECKING:
    from hybrid.result import Result


def summary(result: Result) -> str:
    problem, stats = result.problem, result.stats
    family = family_of(problem.kind)
    lines = [
        ("problem", problem.name),
        (result.objective, f"{number(result.value)} ({result.status})"),
        ("bound", f"{number(result.bound)} (gap {result.gap:.2%})"),
    ]
    if (baseline := stats.get("baseline")) and baseline["value"]:
        change = (result.value - baseline["value"]) / abs(baseline["value"])
        verdict = f"{abs(change):.1%} {'above' if change > 1e-9 else 'below'}" if abs(change) > 1e-9 else "equal to"
        label = "saving" if change < -1e-9 and family.objectives[result.objective] > 0 else "compared"
        lines.append((label, f"{verdict} the best of the {baseline['name']} ({number(baseline['value'])})"))
    lines += family.summarise(problem, result.schedule)
    lines.append(("rule", result.rule))
    if stats["method"] == "auto" and number(stats.get("rule_value", result.value)) != number(result.value):
        lines.append(("", f"alone it gives {number(stats['rule_value'])}; the rest is improvement of its plan"))
    effort = f"{counted(stats['candidates'], 'rule')} and {counted(stats['lp_solves'], 'LP')}"
    lines.append(("search", f"{stats['method']}: {effort} in {stats['seconds']:.1f} s"))
    width = max(len(label) for label, _ in lines)
    return "\n".join(f"{label:<{width}}  {printable(text)}" for label, text in lines)


def number(value: float) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".") if abs(value) >= 1000 else f"{value:.6g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """A name cannot move the cursor or restyle the terminal."""
    return "".join(c if c.isprintable() or (c.isspace() and c > "\x9f") else repr(c)[1:-1] for c in text)
