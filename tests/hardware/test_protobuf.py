import random
import struct
from contextlib import suppress

import pytest

from hardware.protobuf import Malformed, Message, double, fixed32, float32, nested, uint


def test_known_encodings():
    assert uint(1, 150).hex() == "089601"
    assert nested(18, b"hi").hex() == "9201026869"
    assert float32(2, 0.5).hex() == "150000003f"
    assert double(1, -1).hex() == "09000000000000f0bf"


def test_what_is_written_is_read_back():
    rng = random.Random(0)
    for _ in range(200):
        a, b, c, d = rng.sample(range(1, 5000), 4)
        number, word, real = rng.getrandbits(rng.randint(1, 64)), rng.getrandbits(32), rng.random()
        blob = rng.randbytes(rng.randrange(300))
        message = Message(uint(a, number) + fixed32(b, word) + double(c, real) + nested(d, blob))
        assert (message.uint(a), message.fixed32(b)) == (number, word)
        assert (message.doubles(c), message.data(d)) == ((real,), blob)
        assert (message.uint(5000), message.float32(5000), message.messages(5000)) == (0, 0, [])


def test_repeated_fields_may_be_packed():
    assert Message(nested(1, struct.pack("<2d", 1, 2)) + double(1, 3)).doubles(1) == (1, 2, 3)
    assert Message(nested(1, b"\x02\x96\x01") + uint(1, 300)).uints(1) == (2, 150, 300)


@pytest.mark.parametrize("data", ["08", "0880", "0a0501", "0d0000", "0b", "08" + "ff" * 11])
def test_broken_messages_are_refused(data):
    with pytest.raises(Malformed):
        Message(bytes.fromhex(data))


def test_noise_is_read_or_refused_and_never_crashes():
    rng, read = random.Random(1), 0
    for _ in range(3000):
        data = bytes(rng.choice([0, 1, 2, 8, 9, 10, 13, 255]) for _ in range(rng.randrange(12)))
        for method in ("uint", "float32", "text", "messages", "doubles", "uints"):
            with suppress(Malformed):
                getattr(Message(data), method)(1)
                read += 1
    assert 1000 < read < 17000
