import numpy as np
import pytest

from hwgen.chain.monitor import Samples
from hwgen.host.players import sensor_words
from tests.monitors import healthy, joined


def spelled(words):
    """The samples that docs/reference/link.md says these words make."""
    rows, spo2, held = [], None, None
    for word in words.tolist():
        if word >> 14 == 3:
            spo2 = word & 0xFF
        elif word >> 14 == 2:
            assert 0 < word & 0x3FFF < 4096
            rows += [(held & ~0x1000, spo2)] * (word & 0xFFF)
        else:
            rows.append((held := word, spo2))
    word, spo2 = np.array(rows).T
    flags = {name: word >> bit & 1 == 1 for name, bit in (("pulse", 12), ("lead_off", 13))}
    ecg = (word + 2048 & 0xFFF) - 2048
    return {"ecg": ecg, "spo2": spo2, "use_pulse": word >> 14 == 1, **flags}


@pytest.mark.parametrize("length", [1, 4096, 4097, None])
def test_words_spell_the_samples(length):
    samples = joined(Samples.silent(9000), healthy(3), healthy(5, use_pulse=True))
    samples.pulse[-30:-27] = samples.lead_off[-100:-50] = True
    samples.ecg[9100:9102] = -2048, 2047
    samples = samples.cut(0, length)
    for name, values in spelled(sensor_words(samples)).items():
        assert values.tolist() == getattr(samples, name).tolist(), name


def test_a_strap_takes_two_words_a_beat():
    samples = healthy(60, use_pulse=True)
    assert len(sensor_words(samples)) <= 2 * samples.pulse.sum() + 15
