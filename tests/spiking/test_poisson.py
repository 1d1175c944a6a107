import numpy as np

from hwgen.spiking.poisson import poisson_softmax

PROBABILITIES = np.tile([0.2, 0.7, 0.1], (4000, 1))


def test_counts_are_poisson_by_probability():
    counts, classes = poisson_softmax(PROBABILITIES, 10, seed=0)
    assert np.allclose(counts.mean(axis=0), [2, 7, 1], rtol=0.05)
    assert np.allclose(counts.var(axis=0), [2, 7, 1], rtol=0.1)
    assert np.array_equal(counts[np.arange(4000), classes], counts.max(axis=1))
    assert 0.9 < np.mean(classes == 1) < 1


def test_the_seed_decides():
    first, again, other = (poisson_softmax(PROBABILITIES, 10, seed)[0] for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_silence_goes_to_the_most_probable_class():
    assert (poisson_softmax(PROBABILITIES, 0, seed=0)[1] == 1).all()
