"""Telling a small difference from the noise of a shared machine."""
import collections
import math
import random
import statistics

CONFIDENCE = 0.95


class Ratio(collections.namedtuple("Ratio", "median low high")):
    def __str__(self):
        return f"{self.median:.2f} ({self.low:.2f} to {self.high:.2f})"


def stolen_share(before, after):
    """Between two readings of /proc/stat: of the time that the cores had work, how much a hypervisor withheld."""
    user, nice, system, _, _, irq, softirq, stolen = (
        int(late) - int(early) for early, late in zip(before.split()[1:9], after.split()[1:9])
    )
    return stolen / (user + nice + system + irq + softirq + stolen)


def in_turns(measures, rounds):
    """Gives each name's figures. Every round has an order of its own, so that none always follows the same other."""
    chance, figures = random.Random(1), {name: [] for name in measures}
    for _ in range(rounds):
        for name in chance.sample(list(measures), len(measures)):
            figures[name].append(measures[name]())
    return figures


def ratio_of(figures, base):
    """The median of the rounds' ratios. Its interval is the sign test's, which assumes no shape of the noise."""
    ratios = sorted(ours / theirs for ours, theirs in zip(figures, base, strict=True))
    count, left_out, outcomes = len(ratios), -1, 0
    while 2 * (outcomes := outcomes + math.comb(count, left_out + 1)) / 2**count <= 1 - CONFIDENCE:
        left_out += 1
    assert left_out >= 0, f"{count} rounds are too few"
    return Ratio(statistics.median(ratios), ratios[left_out], ratios[-1 - left_out])
