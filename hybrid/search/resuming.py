"""Rescheduling, for any family: keep what has started, plan the rest, and say what moved."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from hybrid.errors import InputError, InvalidScheduleError
from hybrid.family import Problem, Remainder, Schedule, family_of
from hybrid.files.document import Node
from hybrid.reading import check
from hybrid.settings import Settings


def remainder_of(problem: Problem, previous: Node, settings: Settings) -> Remainder:
    remainder = family_of(problem.kind).remainder
    assert remainder is not None
    try:
        return remainder(problem, previous, settings)
    except InvalidScheduleError as broken:
        raise InputError(
            f"{previous.origin}: the work started before {settings.now:g} does not fit {problem.origin}: {broken}."
            " Change the problem to allow for it, or take it out of the schedule to have it done again"
        ) from None


def inherited(settings: Settings, problem: Problem, previous: Node) -> Settings:
    """The terms of the earlier schedule hold, unless they are given anew."""
    horizon = settings.horizon
    if horizon is None and getattr(problem, "horizon", 0) is None:
        horizon = previous.optional("horizon", None)
    single_tasking = settings.single_tasking or (previous.has("single_tasking") and previous["single_tasking"].flag())
    return replace(settings, horizon=horizon, single_tasking=single_tasking)


def value_if_unchanged(problem: Problem, head: Schedule, rest: Remainder) -> float | None:
    with suppress(InvalidScheduleError):
        return check(problem, head | rest.unchanged)
    return None


def changes(problem: Problem, before: Schedule, after: Schedule) -> list[dict[str, Any]]:
    """One entry for each step of a job or order that is moved, new or dropped."""
    tabular = family_of(problem.kind).tabular
    _, _, _, owner, step, *amounts = tabular.schedule_columns.required

    def places(schedule: Schedule) -> dict[tuple[str, int], list[dict[str, Any]]]:
        found: dict[tuple[str, int], list[dict[str, Any]]] = {}
        for row in sorted(tabular.schedule_rows(schedule), key=lambda row: (row["start"], row["machine"])):
            place = {column: row[column] for column in ("machine", "start", *amounts)}
            found.setdefault((row[owner], row[step]), []).append(place)
        return found

    old, new = places(before), places(after)
    return [
        {owner: key[0], step: key[1], "was": old.get(key, []), "is": new.get(key, [])}
        for key in old | new
        if _rounded(old.get(key, [])) != _rounded(new.get(key, []))
    ]


def _rounded(places: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [place | {"start": round(place["start"], 6)} for place in places]
