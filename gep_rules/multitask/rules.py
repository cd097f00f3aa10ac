"""The terminals of laboratory rules, and the rules that load by name.

A queue holds the interchangeable samples that wait for one process. When a machine is free, the rule scores each
of its process's queues, and the lowest is loaded first. A full load starts at once. A part load starts if the
lowest score is 0 or less, and otherwise waits for more samples. No terminal has a unit.
"""

from gep_rules.vocabulary import Vocabulary

FIXED = {
    "work_left": "run time of the later steps, over that of the mean path",
    "steps_left": "number of later steps, over the longest path's",
    "final": "1 at the last step of a path, else 0",
    "weight": "the order's weight, over the mean",
    "load": "how busy this process is, where the busiest has 1",
    "next_load": "that load for the next step's process; 0 at the last step",
    "load_ahead": "the greatest such load among the later steps",
    "effort": "the share of the laboratory's capacity that a sample still needs, over the mean",
    "run_time": "this process's run time, over the mean",
}
CHANGING = {
    "empty": "the share of the machine that all waiting samples would leave empty",
    "gain": "how much waiting for samples already on their way would raise the machine's rate, in full loads",
    "next_arrival": "time until samples are next known to arrive, in run times, at most 2",
    "upstream": "samples still to come to this process, from 0 (none) towards 1 (many loads)",
    "backlog": "the work that this process has left, over the time left",
    "progress": "the share of the horizon, or of the estimated makespan, that has passed",
    "amount": "the queue's samples, in loads, at most 2",
    "age": "how long the queue has not been empty, over the mean path's run time",
    "next_queue": "how much the next process has waiting or on its way, from 0 towards 1; 1 at the last step",
    "next_backlog": "`backlog` for the next process; 0 at the last step",
    "backlog_ahead": "the greatest `backlog` among the later steps",
    "slack": "time to spare if the samples never waited again, over the mean path's run time",
    "can_finish": "1 if the samples can still finish in time, else 0",
}

SIMPLE = {
    "fifo": "-age",
    "fifo-full": "1000*empty - 0.001*age",
    "least-work-left": "work_left - 1000",
    "least-work-left-full": "1000*empty + 0.001*work_left",
    "most-work-left": "-work_left",
    "most-work-left-full": "1000*empty - 0.001*work_left",
    "longest-queue": "-amount",
    "shortest-next-queue": "next_queue - 1",
}
# Written for each objective: where training starts, and the default where no trained rule ships.
_FOR_THROUGHPUT = (
    "0.3*effort + 0.3*next_queue - 0.5*can_finish - 0.2*final + 2*(gain*backlog) + 0.3*(empty*backlog)"
    " + 0.1*work_left - 0.2*weight"
)
STARTERS = {
    "throughput": _FOR_THROUGHPUT,
    "turnaround": _FOR_THROUGHPUT,
    "makespan": "0.5*next_queue - 0.5*work_left - 0.4*backlog_ahead + 2*(gain*backlog) + 0.5*(empty*backlog)"
    " - 0.1*next_backlog - 0.1*steps_left",
}

_STARTERS_BY_NAME = {f"starter-{objective}": formula for objective, formula in STARTERS.items()}
VOCABULARY = Vocabulary(FIXED | CHANGING, SIMPLE | _STARTERS_BY_NAME, tuple(SIMPLE))
