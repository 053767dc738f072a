"""WAV of any depth and channel count, and the other sound formats that libsndfile reads."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import soundfile

from gridfreq_tools.errors import InputError
from gridfreq_tools.recordings.source import CHUNK_BYTES, Channel, Chunk, Source

_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}


def open_wav(path: Path) -> Source:
    with _sound(path) as sound:
        kind = f"{sound.format} {sound.subtype}"
        bits = _BITS.get(sound.subtype)
        resolution, full_scale = (2.0 ** (1 - bits), 1.0) if bits else (0.0, 0.0)
        channels = [
            Channel(f"ch{number}", resolution=resolution, full_scale=full_scale)
            for number in range(1, sound.channels + 1)
        ]
        rates = [(float(sound.samplerate), sound.frames)]

    def read(indexes: Sequence[int]) -> Iterator[Chunk]:
        with _sound(path) as sound:
            rows = 0
            while len(values := sound.read(CHUNK_BYTES // 4 // len(channels), always_2d=True)):
                rows += len(values)
                yield Chunk(values[:, indexes], None, rows / max(sound.frames, rows))

    return Source(kind, channels, read, rates)


@contextmanager
def _sound(path: Path) -> Iterator[soundfile.SoundFile]:
    try:
        with soundfile.SoundFile(path) as sound:
            yield sound
    except soundfile.LibsndfileError as error:
        raise InputError(
            f"this is not a sound file that can be read: {error.error_string}"
        ) from None
