"""The benchmark's statistics."""
import random
import runpy

import pytest

from harness import ROOT

pytestmark = pytest.mark.once
ratio_of = runpy.run_path(str(ROOT / "tests/bench/rounds.py"))["ratio_of"]


@pytest.mark.parametrize("count, ranks", [(6, (1, 6)), (11, (2, 10)), (100, (40, 61))])
def test_the_interval_has_the_ranks_of_the_sign_test(count, ranks):
    figures = random.Random(1).sample(range(1, count + 1), count)
    assert ratio_of(figures, [1] * count) == ((count + 1) / 2, *ranks)


def test_too_few_rounds_give_no_interval():
    with pytest.raises(AssertionError, match="too few"):
        ratio_of([1] * 5, [1] * 5)
