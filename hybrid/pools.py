"""Where work runs that is shared out as tasks: in local processes or threads, or on a Dask cluster."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import NamedTuple

from hybrid.errors import InputError

CONNECTING_SECONDS = 10


class Pool(NamedTuple):
    executor: Executor
    size: Callable[[], int]  # how many tasks it can run at once just now


@contextmanager
def pool_for(cluster: str | None, local: Callable[[int], Executor], local_size: int) -> Iterator[Pool]:
    if cluster is None:
        with local(local_size) as executor:
            yield Pool(executor, lambda: local_size)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a cluster needs Dask; install hybrid with its extra "cluster"') from None
    logging.getLogger("distributed").setLevel(logging.ERROR)
    try:
        client = Client(cluster, timeout=CONNECTING_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(f"{cluster}: no Dask scheduler answers there; start one with `dask scheduler`") from None
    with client:
        yield Pool(client.get_executor(pure=False), lambda: max(sum(client.nthreads().values()), 1))
