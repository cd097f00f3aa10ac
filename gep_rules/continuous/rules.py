"""The terminals of continuous-plant rules, and the rules that load by name.

At the start of each period the rule scores every task on every unit that has none yet, and the lowest gets its unit.
That goes on while the lowest score is 0 or less, or no unit has a task. A period ends when a planned amount is
reached, a tank runs full or empty, a changeover ends, or maintenance begins or ends.
"""

from gep_rules.vocabulary import Vocabulary

TERMINALS = {
    "depth": "how far down the recipe the task is, from 0 to 1",
    "planned": "the time that the task still needs on this unit in the relaxation's plan, over the whole time",
    "due": "1 if it has such time left, else 0",
    "owed": "1 if one of its outputs is below its demand, else 0",
    "pulled": "how far the tasks chosen so far use its outputs faster than they are made, over its rate, at most 1",
    "supplied": "the share of its inputs' rates that the tasks chosen so far, or stock, could give",
    "cover": "how long its outputs' stock would last their users, in usual periods, at most 2",
    "same": "1 if it was the unit's last task, else 0",
    "changeover": "the changeover time that it would have to wait for, in usual periods",
    "blocks": "1 if a changeover would lie between it and a task that is still due on its unit, else 0",
    "value": "the price of what it makes in a given time, as a share of the best task's",
    "progress": "the share of the horizon, or of the estimated makespan, that has passed",
}
SIMPLE = {
    "longest-campaign": "-due*depth - planned - 0.5*pulled",
    "shortest-campaign": "due*(planned - 1 - depth) - 0.5*pulled",
    "stay-on-task": "-due*(depth + 0.5*same) - 0.5*pulled",
}
STARTER = "0.9*blocks - 3*(due*depth) - depth - 0.3*same + 0.2*planned + changeover - pulled + 0.3*cover - 0.1*value"

VOCABULARY = Vocabulary(TERMINALS, SIMPLE | {"starter": STARTER}, tuple(SIMPLE))
