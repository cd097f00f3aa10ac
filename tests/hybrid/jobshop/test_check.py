import pytest

import hybrid
from tests.shops import simple_shop


def shop():
    machine = {"idle_power": 2, "restart_energy": 5, "min_off_time": 4}
    document = simple_shop([{"A": 2}, {"B": 3, "C": 3}], [{"A": 1}], machines={"A": machine}, facility_power=0.5)
    document["jobs"][0]["operations"][0]["options"][0]["power"] = 1.5
    return document


def schedule(late_start=5, objective="energy"):
    rows = [("J1", 1, "A", 0, 2), ("J1", 2, "B", 2, 5), ("J2", 1, "A", late_start, late_start + 1)]
    fields = ("job", "step", "machine", "start", "end")
    return {
        "kind": "jobshop",
        "objective": objective,
        "operations": [dict(zip(fields, row, strict=True)) for row in rows],
    }


@pytest.mark.parametrize(("start", "energy"), [(2, 3 + 2.5), (4, 3 + 4 + 2.5), (5, 3 + 6 + 3), (6, 3 + 5 + 3.5)])
def test_energy_by_hand(start, energy):
    assert hybrid.check(hybrid.read(shop()), schedule(start)) == energy


def test_standby_from_the_previous_period_and_tardiness_by_hand():
    document = shop()
    document["machines"][0]["standby_since"] = -1
    document["jobs"][1] |= {"soft_due": 4, "weight": 3}
    assert hybrid.check(hybrid.read(document), schedule(5)) == 12 + 2
    assert hybrid.check(hybrid.read(document), schedule(5, "tardiness")) == 6


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda p, s: s["operations"].pop(), "step 1 of 'J2' is missing"),
        (lambda p, s: s["operations"].append(s["operations"][0]), "twice"),
        (lambda p, s: s["operations"][0].update(job="J9"), "has no step 1 of 'J9'"),
        (lambda p, s: s["operations"][0].update(machine="B"), "cannot run on 'B'"),
        (lambda p, s: s["operations"][0].update(end=1), "lasts 1, but takes 2"),
        (lambda p, s: s["operations"][1].update(start=1, end=4), "before step 1 ends"),
        (lambda p, s: s["operations"][2].update(start=1, end=2), "overlap on 'A'"),
        (lambda p, s: s.update(value=1), "claims energy 1, but is worth 12"),
        (lambda p, s: p["jobs"][0].update(release=1), "before the job's release"),
        (lambda p, s: p["jobs"][1].update(due=5), "after it is due"),
        (lambda p, s: p["machines"][0].update(changeover_time=4), "needs 4 to change over"),
        (lambda p, s: p.update(changeovers=[{"from": "J1", "to": "J2", "time": 3.5}]), "needs 3.5 to change over"),
        (lambda p, s: p["machines"][1].update(downtime=[{"start": 4, "end": 9}]), "while 'B' is down"),
        (lambda p, s: p["jobs"][0].update(forbidden_pairs=[["B", "A"]]), "forbidden pair"),
    ],
)
def test_each_rule_is_enforced(change, cause):
    problem, broken = shop(), schedule()
    change(problem, broken)
    with pytest.raises(hybrid.InvalidScheduleError, match=cause):
        hybrid.check(hybrid.read(problem), broken)


def test_a_time_that_is_not_a_number_is_bad_input():
    broken = schedule()
    broken["operations"][1]["start"] = float("nan")
    with pytest.raises(hybrid.InputError, match="row 2, start: must be a finite number"):
        hybrid.check(hybrid.read(shop()), broken)
