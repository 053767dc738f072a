import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridfreq.setup import settings
from support import run_micropython

VERSION_1 = {
    "version": 1,
    "board": "esp32",
    "sampler": "esp32",
    "pins": [32, 33, 34],
    "baud": 115200,
    "rate_hz": 1920,
    "nominal_hz": 60,
    "phases": 3,
    "blocks_per_cycle": 4,
    "clock_ppm": -12.5,
    "volts_per_count": [0.2, 0.21, 0.19],
    "nominal_v": 120,
    "method": "aclms",
    "params": {"mu": 0.02},
    "profile": "precise",
    "hold": False,
    "engine": "portable",
    "protection": {"preset": "ieee1547", "rocof_hz_s": 2},
    "trip_pin": 4,
    "output": "text",
    "harmonics": True,
    "watchdog": True,
}
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=5,
)


def test_version_1_is_read_for_ever(tmp_path):
    path = tmp_path / "gridfreq.json"
    path.write_text(json.dumps(VERSION_1))
    assert settings.load(str(path)) == {**settings.DEFAULTS, **VERSION_1}


def test_a_file_is_version_2_only_while_it_uses_a_new_key():
    """Released firmware refuses keys that it does not know."""
    with_ntp = settings.checked({**VERSION_1, "ntp": "127.0.0.1"})
    assert (
        json.loads(settings.dumps(with_ntp)).items() >= {"version": 2, "ntp": "127.0.0.1"}.items()
    )
    assert json.loads(settings.dumps(settings.checked({**with_ntp, "ntp": ""}))) == VERSION_1


def test_defaults_follow_the_nominal_frequency():
    checked = settings.checked({"sampler": "rp2", "nominal_hz": 60, "volts_per_count": 0.5})
    assert (checked["rate_hz"], checked["volts_per_count"]) == (3840, [0.5] * 3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 3, "novelty": 1}, "version 3 needs newer firmware"),
        ({"rate": 1}, "no setting is named rate; there are .*rate_hz"),
        ({"phases": True}, "phases must be 1 or 3"),
        ({"clock_ppm": float("nan")}, "clock_ppm must be a number from -10000 to 10000"),
        ({"pins": [32]}, "pins must name one pin for each"),
        ({"trip_pin": 33}, "trip_pin 33 is one of the ADC's"),
        ({"params": {"mu": float("inf")}}, "params must be"),
        ({"pps_pin": 4}, "pps_pin 4 is also trip_pin"),
        ({"board": "pico_w", "trip_pin": 25}, "GPIO 25 belongs to the radio"),
        ({"wifi_ssid": "é" * 17}, "wifi_ssid must be null, or text of at most 32 bytes"),
        ({"wifi_ssid": "\ud83c"}, "wifi_ssid holds half a character"),
        ({"sampler": "../x"}, "sampler must be"),
    ],
)
def test_a_bad_setting_is_refused_by_name(change, words):
    with pytest.raises(ValueError, match=words):
        settings.checked({**VERSION_1, **change})


@given(st.dictionaries(st.sampled_from(sorted(VERSION_1)), ANY_JSON, min_size=1, max_size=2))
def test_any_value_is_refused_or_survives_a_save(tmp_path_factory, change):
    path = str(tmp_path_factory.getbasetemp() / "fuzzed.json")
    try:
        checked = settings.checked({**VERSION_1, **change})
    except ValueError as error:
        assert any(key in str(error) for key in (*change, "pins"))
    else:
        settings.save(checked, path)
        assert settings.load(path) == checked


def test_micropython_refuses_or_loads_any_mangled_file(tmp_path):
    outcomes = run_micropython(
        f"""
        import json, random
        from gridfreq.setup import settings

        random.seed(1)
        sound, outcomes = {json.dumps(VERSION_1).encode()!r}, [0, 0]
        pieces = b"", b"[", b"{{", b"}}", b"]", b'"', b"1e999", b"\\xff", b"null"
        pieces += b"[" * 3000, b"9" * 99
        for trial in range(1000):
            text = sound
            for _ in range(random.randint(1, 3)):
                at = random.randrange(len(text) + 1)
                text = text[:at] + random.choice(pieces) + text[at + random.randint(0, 9) :]
            with open("gridfreq.json", "wb") as file:
                file.write(text)
            try:
                loaded = settings.load()
            except ValueError as error:
                assert "gridfreq.json" in str(error)
                outcomes[0] += 1
            else:
                assert settings.checked(loaded) == loaded
                outcomes[1] += 1
        print(outcomes)
        """,
        cwd=tmp_path,
    )
    assert min(outcomes) > 10


@pytest.mark.parametrize("file_system", ["VfsFat", "VfsLfs2"])
def test_power_lost_at_any_write_leaves_the_old_or_the_new_settings(file_system):
    """Each cut is followed by a second save that is cut at every point too."""
    outcomes = run_micropython(
        f"""
        import json, vfs
        from gridfreq.setup import settings

        class Flash:
            def __init__(self, image):
                self.data, self.images = bytearray(image), []

            def readblocks(self, block, buffer, offset=0):
                at = 512 * block + offset
                buffer[:] = self.data[at : at + len(buffer)]

            def writeblocks(self, block, buffer, offset=None):
                at = 512 * block + (offset or 0)
                # FAT takes a sector as written whole. littlefs is also cut in mid-write.
                step = 512 if offset is None else max(len(buffer) // 2, 1)
                for i in range(0, len(buffer), step):
                    piece = buffer[i : i + step]
                    self.data[at + i : at + i + len(piece)] = piece
                    self.images.append(bytes(self.data))

            def ioctl(self, request, block):
                if request == 6:
                    self.writeblocks(block, b"\\xff" * 512, 0)
                return {{4: 64, 5: 512}}.get(request, 0)

        def mounted(image, action):
            flash = Flash(image)
            vfs.mount(vfs.{file_system}(flash), "/flash")
            try:
                return action(), flash.images
            finally:
                vfs.umount("/flash")

        def cuts(image, ppm):
            new = settings.checked({{"sampler": "rp2", "clock_ppm": ppm, "board": "b" * 32,
                                    "params": {{"key%d" % i: i for i in range(20)}}}})
            return mounted(image, lambda: settings.save(new, "/flash/gridfreq.json"))[1]

        def boot(image):
            return mounted(image, lambda: settings.load("/flash/gridfreq.json"))[0]["clock_ppm"]

        blank = Flash(b"\\xff" * 64 * 512)
        vfs.{file_system}.mkfs(blank)
        outcomes = []
        for image in cuts(cuts(blank.data, 1)[-1], 2):
            outcomes.append([boot(image), [boot(again) for again in cuts(image, 3)]])
        print(outcomes)
        """
    )
    assert len(outcomes) > 4 and {first for first, _ in outcomes} == {1, 2}
    assert all(set(second) == {first, 3} and second[-1] == 3 for first, second in outcomes)
