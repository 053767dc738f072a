import io
import sys

import pytest

from gridfreq_tools.bench.generator import ManualGenerator, Wave
from gridfreq_tools.bench.instruments import open_instrument
from gridfreq_tools.errors import InputError

SINE = Wave(50.0001234, 2.0, 1.65)
SWEEP = Wave(47, 2.0, 1.65, stop_hz=53, sweep_s=6)
SCPI = [":OUTP1 OFF", ":OUTP1:LOAD INF", ":SOUR1:VOLT:UNIT VPP", ":SOUR1:VOLT 2"]
SCPI += [":SOUR1:FREQ 50.0001234", ":SOUR1:VOLT:OFFS 1.65", ":OUTP1:LOAD?", ":OUTP1 ON"]
SIGLENT = ["C1:OUTP OFF", "C1:OUTP LOAD,HZ", "C1:BSWV AMP,2", "C1:BSWV FRQ,50.0001234"]
SIGLENT += ["C1:BSWV OFST,1.65", "C1:OUTP?", "C1:OUTP ON"]


def switched_on(sent):
    return [command for command in sent if "OUTP" in command and command.endswith("ON")]


@pytest.mark.parametrize(
    ("maker", "order"), [("keysight", SCPI), ("rigol", SCPI), ("siglent", SIGLENT)]
)
def test_high_impedance_comes_first_and_the_output_last(visa, maker, order):
    with open_instrument(visa.name(maker), 1) as generator:
        generator.play(SINE)
    assert [command for command in visa.sent if command in order] == order
    assert not any(command.startswith((":SOUR2", ":OUTP2", "C2")) for command in visa.sent)


@pytest.mark.parametrize(
    ("maker", "steady", "sweep"),
    [
        ("keysight", [":SOUR2:PHAS 240", ":SOUR1:PHAS:SYNC"], [":TRIG1:SOUR IMM"]),
        ("rigol", [":SOUR2:PHAS 240"], [":SOUR1:SWE:STAT ON", ":SOUR2:FUNC DC"]),
        ("siglent", ["C2:BSWV PHSE,240", "EQPHASE"], ["C1:SWWV STATE,ON", "C2:BSWV WVTP,DC"]),
    ],
)
def test_a_second_output_lags_and_rests_during_the_sweep(visa, maker, steady, sweep):
    with open_instrument(visa.name(maker), 2) as generator:
        for wave, expected in ((SINE, steady), (SWEEP, sweep)):
            visa.sent.clear()
            generator.play(wave)
            assert set(expected) <= set(visa.sent)
            assert len(switched_on(visa.sent)) == 2


@pytest.mark.parametrize(
    ("maker", "wave", "message"),
    [
        ("keysight", Wave(50, 0.001, 1.65), r"refused ':SOUR1:VOLT 0.001': -113"),
        ("siglent", Wave(50.0001234, 3, 1.65), "amplitude_vpp 3, but reads back '2V'"),
        ("stuck", SINE, "did not switch to high impedance"),
    ],
)
def test_a_setting_that_did_not_take_keeps_the_output_off(visa, maker, wave, message):
    with open_instrument(visa.name(maker), 1) as generator:  # noqa: SIM117
        with pytest.raises(InputError, match=message):
            generator.play(wave)
    assert not switched_on(visa.sent)


def test_another_instrument_is_named_and_left_alone(visa):
    with (
        pytest.raises(InputError, match="DS1054Z.*--generator manual"),
        open_instrument(visa.name("oscilloscope"), 1),
    ):
        pass
    assert visa.sent == ["*IDN?"]


def test_a_bad_resource_name_is_a_plain_error(visa):
    with pytest.raises(InputError, match="cannot open the generator"), open_instrument("x", 1):
        pass


def test_missing_pyvisa_names_the_extra(visa, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvisa", None)
    with pytest.raises(InputError, match=r"gridfreq\[bench\]"), open_instrument("x", 1):
        pass


def test_a_manual_generator_is_asked_for_each_setting(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n\n\n"))
    generator = ManualGenerator(2)
    generator.play(SINE)
    generator.play(SWEEP)
    with pytest.raises(InputError, match="input ended"):
        generator.play(SINE)
    generator.off()
    said = capsys.readouterr().err
    order = ["High-Z", "50.0001234 Hz", "240 degrees", "47 to 53 Hz in 6 s", "1.65 V DC", "Switch"]
    assert sorted(order, key=said.index) == order
