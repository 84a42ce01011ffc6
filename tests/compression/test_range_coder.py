"""The range coder, against the same arithmetic in unbounded integers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skorbit.compression._format._stream import RangeCoder

TOTAL = 2**24
# Lopsided odds settle long runs of ones, which a carry must pass through.
BOUNDS = np.array(
    [
        [0, 1, 2, TOTAL],
        [0, TOTAL - 2, TOTAL - 1, TOTAL],
        [0, 5_000_000, 11_000_001, TOTAL],
        [0, TOTAL // 2 - 1, TOTAL // 2 + 1, TOTAL],
    ],
    np.uint32,
)
MESSAGES = st.lists(st.tuples(st.integers(0, 3), st.integers(0, 2)), min_size=1)


def as_documented(intervals):
    """Return the words of docs/format.md, with no carry: `low` is the whole code."""
    low, width, count = 0, 2**64 - 1, 1
    for start, stop in intervals:
        unit = width >> 24
        low, width = low + unit * int(start), unit * int(stop - start)
        if width < 2**32:
            low, width, count = low << 32, width << 32, count + 1
    code = -(-low >> 32)
    words = np.frombuffer(code.to_bytes(4 * count), ">u4").astype("<u4").tobytes()
    return words + bytes(4) * ((low + width) >> 32 == code)


def encoded(contexts, symbols):
    coder = RangeCoder()
    coder.code(BOUNDS, contexts, symbols)
    return coder.finish()


def decoded(data, contexts):
    coder = RangeCoder(np.frombuffer(data, "<u4"))
    symbols = coder.code(BOUNDS, contexts, 0 * contexts)
    coder.finish()
    return symbols


@settings(max_examples=300)
@given(MESSAGES)
def test_symbols_are_coded_as_documented(message):
    contexts, symbols = np.array(message).T
    data = encoded(contexts, symbols)
    assert data == as_documented(BOUNDS[c, s : s + 2] for c, s in message)
    assert_array_equal(decoded(data, contexts), symbols)


def test_a_carry_passes_through_many_words():
    contexts = np.full(40, 3)  # the middle symbol straddles one half, time after time
    reader = RangeCoder(np.array([2**31], np.uint32))
    symbols = reader.code(BOUNDS, contexts, 0 * contexts)
    data = encoded(contexts, symbols)
    assert data == as_documented(BOUNDS[3, s : s + 2] for s in symbols)
    assert bytes(4) in data[4:-4] or b"\xff" * 4 in data


def test_both_endings_occur_and_no_other_is_taken(rng):
    endings = set()
    for length in rng.integers(1, 30, 400):
        contexts, symbols = np.full(length, 2), rng.integers(3, size=length)
        data = encoded(contexts, symbols)
        assert data == as_documented(BOUNDS[2, s : s + 2] for s in symbols)
        endings.add(data.endswith(bytes(4)))
        with pytest.raises(ValueError, match="damaged"):
            decoded(data + bytes(4), contexts)
        words = np.frombuffer(data, "<u4").copy()
        words[-1] += 1
        try:  # it is refused, or it is the code of another message
            other = decoded(words.tobytes(), contexts)
        except ValueError:
            continue
        assert encoded(contexts, other) == words.tobytes()
    assert endings == {False, True}


def test_plain_bits(rng):
    lengths = rng.integers(1, 24, 500)
    values, writer = rng.integers(1 << lengths), RangeCoder()
    writer.bits(lengths, values)
    steps = TOTAL >> lengths
    intervals = zip(values * steps, (values + 1) * steps, strict=True)
    data = writer.finish()
    assert data == as_documented(intervals)
    reader = RangeCoder(np.frombuffer(data, "<u4"))
    assert_array_equal(reader.bits(lengths, 0 * values), values)


def test_no_symbols_take_no_words_and_a_code_past_the_interval_is_refused():
    assert RangeCoder().finish() == b""
    with pytest.raises(ValueError, match="invalid"):
        decoded(b"\xff" * 8, np.zeros(1, int))


def test_it_writes_what_constriction_did_for_earlier_releases(rng):
    stream = pytest.importorskip("constriction").stream
    odds = np.diff(BOUNDS).astype(np.float32) - 1
    for length in rng.integers(1, 60, 2000):
        contexts, symbols = rng.integers(4, size=length), rng.integers(3, size=length)
        theirs = stream.queue.RangeEncoder()
        model = stream.model.Categorical(perfect=False)
        theirs.encode(symbols.astype(np.int32), model, odds[contexts])
        assert encoded(contexts, symbols) == theirs.get_compressed().tobytes()
