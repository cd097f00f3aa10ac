"""The genetic operators. Each changes its first chromosome in place and keeps heads and tails valid.

Like DEAP's own operators, they draw from the global `random`.
"""

import math
import random

from gep_rules.formula import ARITY
from gep_rules.genome import Chromosome, Gene, Genome, Symbol, three_digits

_LONGEST_TRANSPOSON = 3
_WEIGHT_RANGE = (1e-9, 1e9)


def _below(limit: int) -> int:
    return int(random.random() * limit)  # several times faster than randrange


def _splice(chromosome: Chromosome, index: int, place: int, symbols: tuple[Symbol, ...]) -> None:
    weight, old = chromosome[index]
    chromosome[index] = Gene(weight, old[:place] + symbols + old[place + len(symbols) :])


def _insert_in_head(chromosome: Chromosome, index: int, place: int, symbols: tuple[Symbol, ...], head: int) -> None:
    shifted = symbols + chromosome[index].symbols[place:head]
    _splice(chromosome, index, place, shifted[: head - place])


def mutate_symbol(chromosome: Chromosome, genome: Genome) -> None:
    """Point mutation, more often near the root, where symbols are expressed."""
    place = int(random.random() ** 3 * genome.length)
    _splice(chromosome, _below(genome.genes), place, (genome.random_symbol(place),))


def mutate_weights(chromosome: Chromosome, genome: Genome) -> None:
    """Scale a few of the linker's weights, by a step that is itself random: both nudges and leaps are tried."""
    step = 0.04 * 25 ** random.random()
    for _ in range(1 + _below(3)):
        index = _below(genome.genes)
        weight, symbols = chromosome[index]
        weight = three_digits(weight * math.exp(random.gauss(0, step)))
        if _WEIGHT_RANGE[0] <= abs(weight) <= _WEIGHT_RANGE[1]:
            chromosome[index] = Gene(weight, symbols)


def mutate_constant(chromosome: Chromosome, genome: Genome) -> None:
    index = _below(genome.genes)
    for place, symbol in enumerate(chromosome[index].symbols):
        if isinstance(symbol, float) and random.random() < 0.7:
            _splice(chromosome, index, place, (three_digits(symbol + random.gauss(0, 0.3) * min(abs(symbol), 1e6)),))
            return


def toggle_gene(chromosome: Chromosome, genome: Genome) -> None:
    """Silence a gene, or give it a new weight."""
    index = _below(genome.genes)
    weight, symbols = chromosome[index]
    chromosome[index] = Gene(0.0 if weight and random.random() < 0.5 else genome.random_weight(), symbols)


def replace_gene(chromosome: Chromosome, genome: Genome) -> None:
    """Try a new term, in place of the lighter of two genes."""
    index = min(_below(genome.genes), _below(genome.genes), key=lambda index: abs(chromosome[index].weight))
    chromosome[index] = genome.random_gene(genome.random_weight())


def invert(chromosome: Chromosome, genome: Genome) -> None:
    """Reverse a stretch of a head."""
    index, place = _below(genome.genes), _below(genome.head - 1)
    end = place + 2 + _below(genome.head - place - 1)
    _splice(chromosome, index, place, chromosome[index].symbols[place:end][::-1])


def transpose_insertion_sequence(chromosome: Chromosome, genome: Genome) -> None:
    """IS transposition: copy any short stretch into a head, after its root."""
    place = _below(genome.length)
    stretch = chromosome[_below(genome.genes)].symbols[place : place + 1 + _below(_LONGEST_TRANSPOSON)]
    _insert_in_head(chromosome, _below(genome.genes), 1 + _below(genome.head - 1), stretch, genome.head)


def transpose_root(chromosome: Chromosome, genome: Genome) -> None:
    """RIS transposition: copy a stretch that begins with a function to the root of its gene."""
    index = _below(genome.genes)
    symbols = chromosome[index].symbols
    for place in range(_below(genome.head), genome.head):
        if symbols[place] in ARITY:
            stretch = symbols[place : place + 1 + _below(_LONGEST_TRANSPOSON)]
            _insert_in_head(chromosome, index, 0, stretch, genome.head)
            return


def transpose_gene(chromosome: Chromosome, genome: Genome) -> None:
    """Move a gene to the front. The sum stays, but crossover can now duplicate the gene."""
    chromosome.insert(0, chromosome.pop(_below(genome.genes)))


def _copy_stretch(chromosome: Chromosome, mate: Chromosome, start: int, end: int, length: int) -> None:
    """Take the mate's symbols from `start` up to `end`, counted through all genes. A weight goes with its root."""
    for index in range(start // length, (end + length - 1) // length):
        low, high = max(start - index * length, 0), min(end - index * length, length)
        if high - low == length:
            chromosome[index] = mate[index]
        elif low < high:
            own, other = chromosome[index], mate[index]
            symbols = own.symbols[:low] + other.symbols[low:high] + own.symbols[high:]
            chromosome[index] = Gene(own.weight if low else other.weight, symbols)


def cross_one_point(chromosome: Chromosome, mate: Chromosome, genome: Genome) -> None:
    total = genome.genes * genome.length
    _copy_stretch(chromosome, mate, _below(total), total, genome.length)


def cross_two_points(chromosome: Chromosome, mate: Chromosome, genome: Genome) -> None:
    total = genome.genes * genome.length
    start, end = sorted((_below(total), _below(total)))
    _copy_stretch(chromosome, mate, start, end + 1, genome.length)


def cross_gene(chromosome: Chromosome, mate: Chromosome, genome: Genome) -> None:
    index = _below(genome.genes)
    chromosome[index] = mate[index]


# Each operator with its share of the draws.
MUTATIONS = {
    mutate_weights: 40,
    mutate_symbol: 18,
    replace_gene: 14,
    toggle_gene: 10,
    mutate_constant: 4,
    invert: 4,
    transpose_insertion_sequence: 4,
    transpose_root: 5,
    transpose_gene: 1,
}
CROSSOVERS = {cross_one_point: 1, cross_two_points: 1, cross_gene: 1}
