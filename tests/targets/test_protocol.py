from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from hwgen.targets.boards.protocol import Command, FrameReader, Request, frame, reply_to

BODIES = st.lists(st.sampled_from(b"\x7e\x7d\x5e\x5d\0\xff"), min_size=1, max_size=30).map(bytes)


def test_the_checksum_is_the_usual_crc_32():
    assert frame(b"123456789") == b"\x7e123456789\x26\x39\xf4\xcb\x7e"


def test_the_manual_shows_a_true_frame():
    shown = Request(command=Command.DATA, tag=0x7E, last=True, payload=b"\x05\xfb").encode()
    assert shown.hex(" ") in (Path(__file__).parents[2] / "docs/reference/link.md").read_text()


@given(st.lists(BODIES, max_size=4), st.binary(max_size=300), st.integers(1, 9))
def test_frames_survive_noise_before_them_and_any_chunking(bodies, noise, step):
    data, reader = noise + b"".join(map(frame, bodies)), FrameReader(30)
    chunks = (data[at : at + step] for at in range(0, len(data), step))
    assert [body for chunk in chunks for body in reader.feed(chunk)] == bodies


@given(BODIES, st.integers(0, 10**6))
def test_a_flipped_bit_is_caught(body, choice):
    data = bytearray(frame(body))
    data[1 + choice // 8 % (len(data) - 2)] ^= 1 << choice % 8
    assert set(FrameReader(30).feed(bytes(data))) == set()


def test_only_the_answer_to_this_request_counts():
    request = Request(command=Command.STATUS, tag=7, payload=bytes(11))
    assert reply_to(request, b"\x80\7\0\0\0" + bytes(11))
    for other in (b"\x80\6\0\0\0", b"\x00\7\0\0\0", b"\x83\7\0\0\0"):
        assert reply_to(request, other + bytes(11)) is None
    assert reply_to(request, b"\x80\7\0\0\0") is None
