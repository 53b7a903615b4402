import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ldpcgen
from ldpcgen.decoding.arithmetic import Arithmetic
from ldpcgen.link import generators, protocol, selftest
from ldpcgen.link.selftest import Batch, SelfTest
from ldpcgen.simulation.trial import run_frames


@given(
    st.binary(min_size=1) | st.lists(st.sampled_from(b"\x7d\x7e\x5d\x5e"), min_size=1).map(bytes)
)
def test_framing_is_undone(packet):
    before, body, after = protocol.frame(packet).split(bytes([protocol.FLAG]))
    assert (before, protocol.unframe(body), after) == (b"", packet, b"")


def test_framing_ends_in_the_published_crc():
    assert protocol.frame(b"123456789") == b"\x7e123456789\x26\x39\xf4\xcb\x7e"


def test_every_lost_byte_and_flipped_bit_is_noticed():
    body = protocol.frame(bytes(range(0x58, 0x82)))[1:-1]
    for at, byte in enumerate(body):
        for middle in [b"", *(bytes([byte ^ 1 << bit]) for bit in range(8))]:
            assert protocol.unframe(body[:at] + middle + body[at + 1 :]) is None


def test_xoshiro_gives_the_reference_sequence():
    out = np.empty(6, dtype=np.uint32)
    generators.xoshiro(np.array([1, 2, 3, 4], dtype=np.uint32), out)
    assert out.tolist() == [641, 1573767, 3222811527, 3517856514, 836907274, 4247214768]


@pytest.mark.parametrize("bits", [2, 5, 7])
@pytest.mark.parametrize("ebn0_db", [-30, 2.4, 60])
def test_the_alias_table_holds_the_distribution_to_32_bits(bits, ebn0_db):
    arithmetic = Arithmetic(channel_bits=bits, message_bits=bits + 1, posterior_bits=bits + 3)
    chances = generators.llr_probabilities(arithmetic, 0.5, ebn0_db)
    words = np.zeros(1 << bits, dtype=np.int64)  # that give each LLR, in two's complement
    for own, entry in enumerate(generators.alias_table(chances, bits).tolist()):
        words[own] += entry >> bits
        words[entry % (1 << bits)] += (1 << 32 - bits) - (entry >> bits)
    impossible, *possible = np.roll(words, 1 << bits - 1)
    assert impossible == 0
    assert np.abs(possible - chances * 2**32).max() <= 1


@pytest.mark.parametrize("name", ["ipc-scp-144", "nr-bg2-z8"])
def test_the_llrs_are_those_of_a_quantised_gaussian_channel(name):
    design = ldpcgen.Design.create(code := ldpcgen.load(name))
    ((bits, llrs),) = SelfTest(design).frames(Batch(ebn0_db=2.0, seed=1, frames=2000))
    signs = 1 - 2 * code.encode(bits)[:, code.transmitted_positions].astype(int)
    variance = 1 / (2 * code.rate * 10**0.2)
    received = np.random.default_rng(1).normal(1, variance**0.5, llrs.size)
    reference = ldpcgen.Decoder(design).quantize(2 * received / variance)
    samples = (llrs * signs).ravel()
    counts = np.array(
        [np.bincount(x.astype(int) + 128, minlength=256) for x in (samples, reference)]
    )
    assert stats.chi2_contingency(counts[:, counts.min(axis=0) > 5]).pvalue > 1e-3
    for lag in range(1, 9):
        assert abs(np.corrcoef(samples[lag:], samples[:-lag])[0, 1]) < 4 / samples.size**0.5
    assert 0.45 < bits.mean() < 0.55


@pytest.mark.parametrize(("name", "ebn0_db"), [("ipc-scp-144", 3.0), ("wifi-648-r12", 1.4)])
def test_its_error_rate_is_the_simulators(name, ebn0_db):
    design, frames = ldpcgen.Design.create(ldpcgen.load(name)), 4000
    ours = SelfTest(design).predict(Batch(ebn0_db=ebn0_db, seed=0, frames=frames)).frame_errors
    theirs = np.count_nonzero(run_frames(ldpcgen.Decoder(design), ebn0_db, 0, 0, frames).bit_errors)
    assert theirs > 100
    assert abs(ours - theirs) < 4 * (ours + theirs) ** 0.5


def test_the_prediction_does_not_depend_on_how_it_is_split(monkeypatch):
    test = SelfTest(ldpcgen.Design.create(ldpcgen.load("ipc-scp-144")))
    whole = test.predict(batch := Batch(ebn0_db=1.0, seed=3, frames=50))
    monkeypatch.setattr(selftest, "_LLRS_AT_ONCE", 7 * 144)
    assert test.predict(batch) == whole
    assert test.predict(Batch(ebn0_db=1.0, seed=4, frames=50)) != whole
