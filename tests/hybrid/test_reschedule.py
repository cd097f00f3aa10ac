import contextlib
import copy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hybrid
from tests import labs, shops

seeds, shares, methods = st.integers(0, 10**6), st.floats(0, 1.1), st.sampled_from(("rule", "auto"))
REFUSALS = (hybrid.InputError, hybrid.NoScheduleError)


def solve(document, method="auto", **options):
    return hybrid.solve(hybrid.read(document), method=method, generations=None if method == "rule" else 2, **options)


def started(result, now):
    rows = result.schedule.get("operations") or result.schedule.get("runs", [])
    return sorted((row for row in rows if row["start"] < now), key=lambda row: (row["start"], row["machine"], str(row)))


@settings(max_examples=80)
@given(
    seeds, st.sets(st.sampled_from(shops.EXTRAS)), st.sampled_from(("energy", "makespan", "tardiness")), shares, methods
)
def test_a_shop_keeps_its_started_work(seed, extras, objective, share, method):
    shop = shops.random_shop(seed, extras, steps=(3,) * 4, machine_count=4, longest=9)
    try:
        old = solve(shop, objective=objective)
    except REFUSALS:
        return
    now = round(share * max(row["end"] for row in old.schedule["operations"]))
    same = solve(shop, method, previous=old, now=now)
    assert started(same, now) == started(old, now)
    assert same.bound <= same.value <= old.value + 1e-9
    assert same.value < old.value or same.schedule["changes"] == []

    shop["jobs"].append(copy.deepcopy(shop["jobs"][0]) | {"name": "rush", "due": None})
    del shop["jobs"][2]
    with contextlib.suppress(*((hybrid.NoScheduleError,) if "dates" in extras else ())):
        changed = solve(shop, method, previous=old, now=now)
        assert started(changed, now) == [row for row in started(old, now) if row["job"] != "J2"]
        assert changed.bound <= changed.value
        assert {change["job"] for change in changed.schedule["changes"] if not change["is"]} == {"J2"}


@settings(max_examples=80)
@given(
    seeds,
    st.sets(st.sampled_from(labs.EXTRAS)),
    st.sampled_from(("throughput", "makespan", "turnaround")),
    shares,
    methods,
    st.booleans(),
)
def test_a_laboratory_keeps_its_started_runs(seed, extras, objective, share, method, single):
    lab = labs.random_lab(seed, extras, orders=4, most_samples=12)
    try:
        old = solve(lab, objective=objective, single_tasking=single)
    except REFUSALS:
        return
    now = round(share * max((run["end"] for run in old.schedule["runs"]), default=0))
    same, sign = solve(lab, method, previous=old, now=now), 1 if objective == "makespan" else -1
    assert started(same, now) == started(old, now)
    assert sign * same.bound <= sign * same.value <= sign * old.value + 1e-9

    lab["orders"].append(lab["orders"][0] | {"name": "rush"})
    lab["horizon"] += 5
    with contextlib.suppress(*(REFUSALS if "min_load" in extras else ())):
        changed = solve(lab, method, previous=old, now=now)
        assert started(changed, now) == started(old, now)
        assert sign * changed.bound <= sign * changed.value


def test_work_moves_off_a_machine_that_goes_down():
    shop = shops.simple_shop([{"A": 2}, {"A": 2, "B": 3}])
    old = solve(shop)
    shop["machines"][0]["downtime"] = [{"start": 2, "end": 50}]
    new = solve(shop, previous=old, now=1)
    assert (new.value, new.status) == (5, "optimal")
    assert new.schedule["changes"] == [
        {"job": "J1", "step": 2, "was": [{"machine": "A", "start": 2}], "is": [{"machine": "B", "start": 2}]}
    ]
    assert "J1 step 2: A at 2 -> B at 2" in str(new)
    shop["machines"][0]["downtime"] = [{"start": 1, "end": 50}]
    with pytest.raises(hybrid.InputError, match=r"started before 1 does not fit .* runs while 'A' is down"):
        solve(shop, previous=old, now=1)


def test_a_cancelled_job_still_holds_its_machine_to_the_end_of_its_operation():
    old = solve(shops.simple_shop([{"A": 5}]))
    shop = shops.simple_shop([{"A": 1}])
    shop["jobs"][0]["name"] = "other"
    assert solve(shop, previous=old, now=1).value == 6


def test_unfinished_samples_and_running_machines_carry_into_the_next_shift():
    lab = labs.simple_lab([("A", 10, 4), ("B", 10, 5)], [(20, "AB")], horizon=9)
    first = solve(lab)
    second = solve(lab, previous=first, now=6, horizon=14)
    assert (first.value, second.value, second.status) == (70, 120, "optimal")
    assert sorted((run["machine"], run["start"]) for run in second.schedule["runs"]) == [
        ("M1", 0),
        ("M1", 4),
        ("M2", 4),
        ("M2", 9),
    ]


def test_a_run_stands_though_its_order_is_cancelled_and_its_machine_goes_down():
    lab = labs.simple_lab([("A", 10, 2, {"min_load": 5})], [(3, "A"), (7, "A"), (6, "A", {"release": 2})])
    old = solve(lab)
    del lab["orders"][1]
    lab["machines"][0]["available"] = 10
    assert solve(lab, previous=old, now=1).value == 12
