"""A shop as the flat arrays that all kernels read."""

from typing import NamedTuple

import numpy as np

from hybrid.errors import InputError
from hybrid.jobshop.problem import JobShop, Machine
from lp_timing.jobshop.passes import ENERGY, MAKESPAN, TARDINESS

MOST_CHANGEOVER_ENTRIES = 50_000_000
_BY_OPTION = ("job", "operation", "machine", "time", "power", "energy", "product", "opening")
_OBJECTIVES = {"energy": ENERGY, "makespan": MAKESPAN, "tardiness": TARDINESS}


class ShopArrays(NamedTuple):
    """Operations are numbered job by job, and options operation by operation. What a shop does not use is empty."""

    objective: int
    facility_power: float
    margin: float  # times closer than this differ by rounding alone
    # By option.
    job: np.ndarray
    operation: np.ndarray
    machine: np.ndarray
    time: np.ndarray
    power: np.ndarray
    energy: np.ndarray
    product: np.ndarray
    opening: np.ndarray  # its earliest start as the first on its machine, after work that a rescheduling keeps
    # By operation.
    first_option: np.ndarray  # with one more entry at the end, like the other first_ arrays
    safe_route: np.ndarray  # machines with no forbidden pair
    # By job.
    first_operation: np.ndarray
    release: np.ndarray
    due: np.ndarray  # infinite if there is none
    soft_due: np.ndarray  # likewise
    weight: np.ndarray
    pair_table: np.ndarray
    # By machine.
    idle_power: np.ndarray
    restart_energy: np.ndarray  # infinite if it cannot be switched off
    min_off_time: np.ndarray
    standby_since: np.ndarray  # infinite if it begins switched off
    first_down: np.ndarray
    # By downtime window.
    down_start: np.ndarray
    down_end: np.ndarray
    changeover: np.ndarray  # by machine, product before and product after
    forbidden: np.ndarray  # by pair table, machine and machine


def to_arrays(shop: JobShop, objective: str) -> ShopArrays:
    machine_index = {machine.name: index for index, machine in enumerate(shop.machines)}
    operations = [(index, operation) for index, job in enumerate(shop.jobs) for operation in job.operations]
    options = [(job, index, option) for index, (job, step) in enumerate(operations) for option in step.options]
    time, power = _reals([option.time for *_, option in options]), _reals([option.power for *_, option in options])
    windows = [window for machine in shop.machines for window in machine.downtime]
    product_index, changeover = _changeover_table(shop, machine_index)
    pair_table, forbidden = _pair_tables(shop, machine_index)
    latest = max([job.release for job in shop.jobs] + [end for _, end in windows]) + time.sum()
    return ShopArrays(
        objective=_OBJECTIVES[objective],
        facility_power=float(shop.facility_power),
        margin=1e-9 + 4e-16 * float(latest),
        job=_indices([job for job, _, _ in options]),
        operation=_indices([operation for _, operation, _ in options]),
        machine=_indices([machine_index[option.machine] for *_, option in options]),
        time=time,
        power=power,
        energy=time * power,
        product=_indices([product_index.get(operations[operation][1].product, 0) for _, operation, _ in options]),
        opening=_reals(
            [
                _opening(shop, shop.machines[machine_index[option.machine]], operations[step][1].product)
                for _, step, option in options
            ]
        ),
        first_option=_firsts([len(operation.options) for _, operation in operations]),
        safe_route=_indices([machine_index[name] for job in shop.jobs for name in job.safe_route if len(forbidden)]),
        first_operation=_firsts([len(job.operations) for job in shop.jobs]),
        release=_reals([job.release for job in shop.jobs]),
        due=_reals([job.due for job in shop.jobs]),
        soft_due=_reals([job.soft_due for job in shop.jobs]),
        weight=_reals([job.weight for job in shop.jobs]),
        pair_table=pair_table,
        idle_power=_reals([machine.idle_power for machine in shop.machines]),
        restart_energy=_reals([machine.restart_energy for machine in shop.machines]),
        min_off_time=_reals([machine.min_off_time for machine in shop.machines]),
        standby_since=_reals([machine.standby_since for machine in shop.machines]),
        first_down=_firsts([len(machine.downtime) for machine in shop.machines]),
        down_start=_reals([start for start, _ in windows]),
        down_end=_reals([end for _, end in windows]),
        changeover=changeover,
        forbidden=forbidden,
    )


def restricted(shop: ShopArrays, options: np.ndarray) -> ShopArrays:
    """The shop with only one given option for each operation. Option k is then that of operation k."""
    kept = {field: getattr(shop, field)[options] for field in _BY_OPTION}
    return shop._replace(first_option=np.arange(len(options) + 1, dtype=np.uint32), **kept)


def _opening(shop: JobShop, machine: Machine, product: str) -> float:
    if machine.last_product is None or machine.standby_since is None:
        return machine.ready
    for_all = shop.changeovers.get((None, machine.last_product, product), machine.changeover_time)
    return max(
        machine.ready,
        machine.standby_since + shop.changeovers.get((machine.name, machine.last_product, product), for_all),
    )


def _changeover_table(shop: JobShop, machine_index: dict[str, int]) -> tuple[dict[str, int], np.ndarray]:
    """Products that no changeover names all share the index 0."""
    if not shop.changeovers and not any(machine.changeover_time for machine in shop.machines):
        return {}, np.zeros((0, 0, 0))
    named = dict.fromkeys(product for _, *products in shop.changeovers for product in products)
    index = {product: number for number, product in enumerate(named, 1)}
    if len(shop.machines) * len(index) ** 2 > MOST_CHANGEOVER_ENTRIES:
        raise InputError(
            f"{shop.origin}: changeovers: {len(index)} products are too many; let like jobs share a product"
        )
    table = np.empty((len(shop.machines), len(index) + 1, len(index) + 1))
    table[:] = _reals([machine.changeover_time for machine in shop.machines])[:, None, None]
    for (machine, before, after), time in sorted(shop.changeovers.items(), key=lambda item: item[0][0] is not None):
        table[slice(None) if machine is None else machine_index[machine], index[before], index[after]] = time
    return index, table


def _pair_tables(shop: JobShop, machine_index: dict[str, int]) -> tuple[np.ndarray, np.ndarray]:
    """Jobs with the same forbidden pairs share a table."""
    tables = {pairs: index for index, pairs in enumerate(dict.fromkeys(job.forbidden_pairs for job in shop.jobs))}
    forbidden = np.zeros((len(tables) if any(tables) else 0, len(shop.machines), len(shop.machines)), np.bool_)
    for pairs, index in tables.items():
        for pair in pairs:
            first, second = (machine_index[name] for name in pair)
            forbidden[index, first, second] = forbidden[index, second, first] = True
    return _indices([tables[job.forbidden_pairs] for job in shop.jobs]), forbidden


def _reals(values: list) -> np.ndarray:
    return np.array([np.inf if value is None else value for value in values], np.float64)


def _indices(values: list[int]) -> np.ndarray:
    return np.array(values, np.uint32)  # unsigned, so that kernels skip the test for negative indices


def _firsts(counts: list[int]) -> np.ndarray:
    return np.cumsum([0, *counts]).astype(np.uint32)
