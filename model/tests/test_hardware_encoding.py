import numpy as np
import pytest

import ldpcgen
from ldpcgen import Code, InputError
from ldpcgen.catalogue.names import FAMILIES
from ldpcgen.codes.circulant import expand, expand_blocks
from ldpcgen.hardware.encoding import encoding_steps
from ldpcgen.hardware.parts import circulant_grid


def by_steps(code, bits):
    """The codeword that the steps give, with each column as an int."""
    grid = circulant_grid(code)
    z, order = grid.z, grid.positions(*np.divmod(np.arange(code.n), grid.z))
    word = np.zeros(code.n, np.uint8)
    word[code.info_positions] = bits
    loaded = 1 + max([*code.info_positions, *code.shortened]) // z
    columns = {
        j: sum(int(bit) << i for i, bit in enumerate(column))
        for j, column in enumerate(word[order].reshape(-1, z)[:loaded])
    }
    for target, products in encoding_steps(code):
        total = 0
        for column, polynomial, wraps in products:
            assert column != target or polynomial == 1
            for power in (i for i in range(z) if polynomial >> i & 1):
                shifted = columns[column] << power
                total ^= shifted % (1 << z) ^ (shifted >> z) * wraps
        columns[target] = total
    word[order] = [columns[j] >> i & 1 for j in range(grid.columns) for i in range(z)]
    return word


def check(code):
    bits = np.random.default_rng(0).integers(2, size=code.k, dtype=np.uint8)
    assert np.array_equal(by_steps(code, bits), code.encode(bits))


@pytest.mark.parametrize("family", ["wifi", "wimax", "nr", "dvbs2-16200", "ar4ja"])
def test_the_steps_encode_every_code_of_a_family(family):
    for name in FAMILIES[family]:
        check(ldpcgen.load(name))


@pytest.mark.parametrize("name", ["ccsds-c2", "ccsds-tc-128", "ccsds-tc-512", "dvbs2-64800-r910"])
def test_the_steps_encode_other_standard_codes(name):
    check(ldpcgen.load(name))


def test_the_steps_encode_tanners_code_which_has_redundant_checks():
    code = Code(expand(np.outer([1, 5, 25], [1, 2, 4, 8, 16]) % 31, 31))
    assert (code.n, code.k) == (155, 64)
    check(code)


def test_the_steps_encode_any_quasi_cyclic_code():
    rng = np.random.default_rng(1)
    for _ in range(300):
        z, rows = int(rng.integers(2, 17)), int(rng.integers(1, 6))
        shape = rows, rows + int(rng.integers(1, 4))
        weights = np.minimum(rng.choice(4, size=shape, p=(0.3, 0.4, 0.2, 0.1)), z)
        weights[0, -1] = 1
        blocks = [
            (*block, shift)
            for block, weight in np.ndenumerate(weights)
            for shift in rng.choice(z, size=weight, replace=False)
        ]
        check(Code(expand_blocks(blocks, shape, z), z=z))


@pytest.mark.parametrize("name", ["nr-bg1-z7", "nr-bg2-z208"])
def test_a_5g_code_ends_with_the_columns_that_a_frame_may_drop(name):
    code = ldpcgen.load(name)
    droppable = range(code.k // code.circulant_size + 4, code.n // code.circulant_size)
    assert [step.target for step in encoding_steps(code)[-len(droppable) :]] == list(droppable)


def test_information_bits_among_the_parity_are_refused():
    code = ldpcgen.load("wifi-648-r12", info_positions="1:324,647")
    with pytest.raises(InputError, match="an information bit follows a parity bit"):
        encoding_steps(code)
