"""The terminals of batch-plant rules, and the rules that load by name.

Whenever units are free, the rule scores each task that one of them could start with the material at hand, and the
lowest starts. If that score is above 0 while other batches are running, the free units wait for the next end.
"""

from gep_rules.vocabulary import Vocabulary

TERMINALS = {
    "fill": "the batch that the material allows, over the largest",
    "need": "what the task must still make for the planned products, less what is in stock or on its way, in largest"
    " batches, at most 3",
    "ahead": "the share of its planned amount that the task has made, less the share of the time that has passed",
    "cover": "how many batches of their users its outputs' stock would last, at most 3",
    "depth": "how far down the recipe the task is, from 0 to 1",
    "time": "the batch's time, over the mean",
    "speed": "its amount over its time, as a share of the best that any unit reaches for the task",
    "value": "the price of its outputs over its time, as a share of the best task's",
    "load": "the unit's planned work, where the busiest has 1",
    "next_end": "time until a running batch next gives one of its inputs, in mean batch times, at most 2",
    "spare": "time to spare were its output to go straight on to a product, in mean batch times, at most 5",
    "progress": "the share of the horizon, or of the estimated makespan, that has passed",
}
SIMPLE = {
    "downstream-first": "-1 - depth",
    "upstream-first": "depth - 2",
    "largest-batch": "-fill",
    "most-needed": "-need",
}
STARTER = "0.6*cover - fill - 0.5*depth - 0.3*min(need, 1) + ahead - 0.3*speed + 0.2*max(0.5 - next_end, 0)"

VOCABULARY = Vocabulary(TERMINALS, SIMPLE | {"starter": STARTER}, tuple(SIMPLE))
