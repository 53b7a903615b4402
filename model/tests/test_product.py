"""Components, products, and the paper's two theorems."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ldpcgen import InputError
from ldpcgen.analysis.cycles import girth
from ldpcgen.analysis.distance import lightest_words
from ldpcgen.analysis.spectrum import first_term, weight_spectrum
from ldpcgen.codes.product import Component, ProductCode


@st.composite
def components(draw, largest_k):
    k = draw(st.integers(1, largest_k))
    r = draw(st.lists(st.integers(1, 7), min_size=1, max_size=3))
    return Component(k, r, draw(st.none() | st.permutations(range(k))))


@st.composite
def products(draw, largest_k=12):
    row, column = draw(components(largest_k)), draw(components(largest_k))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    permutations = np.tile(np.arange(row.n), (column.n, 1))
    mixed = rng.random(column.n) < draw(st.sampled_from([0, 0.3, 1]))
    permutations[mixed] = rng.permuted(permutations[mixed], axis=1)
    return ProductCode(row, column, permutations)


def encode_by_stages(component, bits):
    """Each stage appends the bits that make every r-th position sum to 0."""
    word = list(bits)
    for position, source in enumerate(component.shuffle or ()):
        word[source] = bits[position]
    for r in component.r:
        word += [sum(word[(len(word) + c) % r :: r]) % 2 for c in range(r)]
    return list(bits) + word[component.k :]


def rank(matrix):
    pivots = {}
    for row in matrix:
        value = int("".join(map(str, row)), 2)
        while value.bit_length() in pivots:
            value ^= pivots[value.bit_length()]
        if value:
            pivots[value.bit_length()] = value
    return len(pivots)


@given(products())
def test_theorem_1_H_describes_row_encoding_then_interleaving_then_column_encoding(code):
    row, column = code.row, code.column
    bits = np.random.default_rng(0).integers(0, 2, (column.k, row.k))
    rows = np.array([encode_by_stages(row, line.tolist()) for line in bits])
    interleaved = np.take_along_axis(rows, code.permutations[: column.k], axis=1)
    copies = np.array([encode_by_stages(column, line.tolist()) for line in interleaved.T]).T
    word = np.zeros_like(copies)
    np.put_along_axis(word, code.permutations, copies, axis=1)

    blocks = [
        np.kron(h[:, None], np.eye(row.n)[pi])
        for h, pi in zip(column.H.T, code.permutations, strict=True)
    ]
    H = np.vstack([np.kron(np.eye(column.k, column.n), row.H), np.hstack(blocks)]).astype(int)
    assert np.array_equal(code.H.toarray(), H)
    assert not (H @ word.ravel() % 2).any()
    assert rank(H) == code.checks == code.n - row.k * column.k
    assert np.array_equal(code.encode(bits.ravel()), word.ravel())
    assert np.array_equal(word.ravel()[code.info_positions], bits.ravel())


@given(products())
def test_theorem_2_no_cycle_is_shorter_than_8_or_a_components_girth(code):
    in_components = min(girth(part.H) or np.inf for part in (code.row, code.column))
    assert min(in_components, 8) <= (girth(code.H) or np.inf) <= in_components


@given(products(largest_k=4))
def test_interleaving_keeps_the_distance_and_the_first_term_is_exact(code):
    weight = lightest_words(code.row).shape[1] * lightest_words(code.column).shape[1]
    whole, first = weight_spectrum(code), first_term(code)
    assert whole.distance >= first.distance_bound >= weight == first.known_to
    assert first.counts == {w: count for w, count in whole.counts.items() if w <= weight}
    assert first.info_weights == {w: ones for w, ones in whole.info_weights.items() if w <= weight}


@given(components(largest_k=9))
def test_lightest_words_equal_brute_force(component):
    messages = (np.arange(1, 1 << component.k)[:, None] >> np.arange(component.k)) & 1
    words = np.array([encode_by_stages(component, bits) for bits in messages.tolist()])
    lightest = words[words.sum(axis=1) == words.sum(axis=1).min()]
    expected = sorted(np.flatnonzero(word).tolist() for word in lightest)
    assert sorted(np.sort(lightest_words(component)).tolist()) == expected


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((0, (3,)), "k of 1 or more"),
        ((2.5, (3,)), "whole number"),
        ((True, (3,)), "whole number"),
        ((5, ()), "one or more stages"),
        ((5, (3, 0)), "1 bit or more"),
        ((5, 3), "list of whole numbers"),
        ((5, ["3"]), "list of whole numbers"),
        ((10**9, (3,)), "limit of 2048"),
        ((10**30, (3,)), "whole number"),
        ((3, (2,), (0, 1, 1)), "each of 0 to 2 once"),
        ((3, (2,), [[0], [1, 2]]), "each of 0 to 2 once"),
    ],
)
def test_a_bad_component_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Component(*arguments)


@pytest.mark.parametrize(
    ("permutations", "cause"),
    [
        ([[0, 1, 2]], r"shape \(1, 3\)"),
        ([[0, 1, 2], [0, 2, 2]], "row 1"),
        ([[0, 1, -1], [0, 1, 2]], "row 0"),
        ([[0, 1, 2], [0, 1]], "2 permutations of 0 to 2"),
        ([[0, 1, 2], [0, 1, 2.5]], "2 permutations of 0 to 2"),
    ],
)
def test_a_bad_interleaver_is_refused(permutations, cause):
    with pytest.raises(InputError, match=cause):
        ProductCode(Component(2, (1,)), Component(1, (1,)), permutations)
