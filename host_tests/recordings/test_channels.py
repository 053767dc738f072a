"""Finding the voltages."""

import numpy as np
import pytest
from recordings.waves import clock, comtrade, table, wave

TIMES_S = clock()
PHASES = wave(TIMES_S)
OTHER_GRID = wave(TIMES_S, 49.5)


def csv_of(names, *columns):
    return table(TIMES_S, np.column_stack(columns), "time," + names)


@pytest.mark.parametrize(
    "names",
    [
        "VA,VB,VC",
        "Van,Vbn,Vcn",
        "U1,U2,U3",
        "UL1,UL2,UL3",
        "L1-N,L2-N,L3-N",
        "Bus VR,Bus VS,Bus VT",
        "R,S,T",
        "VR,VY,VB",
        "F5-VA,F6-VB,F7-VC",
        "Ua1,Ub1,Uc1",
        "Voltage (A),Voltage (B),Voltage (C)",
        "Phase A,Phase B,Phase C",
        "UА,UВ,UС",
        "Vab,Vbc,Vca",
    ],
)
def test_phases_are_found_and_ordered_by_name(estimate, write, names):
    backwards = ",".join(names.split(",")[::-1])
    others = "IA,IB,IC,VN,VA Mag,Battery,"
    content = csv_of(others + backwards, OTHER_GRID, OTHER_GRID, PHASES[:, ::-1])
    result = estimate(write(content)).reads()
    assert f"channels {names}" in result.err and result.rows[-1]["phase_order"] == "abc"


def test_units_decide_before_names(estimate, write_comtrade):
    names = ["Feeder A", "Feeder B", "Feeder C", "Bus A", "Bus B", "Bus C"]
    files = comtrade(np.hstack([OTHER_GRID, PHASES]), names, units=["A"] * 3 + ["kV"] * 3)
    assert "Bus A,Bus B,Bus C in kV" in estimate(write_comtrade(files)).reads().err


@pytest.mark.parametrize(
    ("names", "pairs"),
    [("U21,U32", [(1, 0), (2, 1)]), ("Uab,Ucb", [(0, 1), (2, 1)]), ("Vab,Vca", [(0, 1), (2, 0)])],
)
@pytest.mark.parametrize("named", [False, True])
def test_two_line_voltages_give_the_third(estimate, write, names, pairs, named):
    path = write(csv_of(names, *(PHASES[:, x] - PHASES[:, y] for x, y in pairs)))
    result = estimate(path, *["--channels", names] * named).reads()
    assert result.column("rms_c_v") == pytest.approx(325 * 1.5**0.5, rel=0.005)
    assert named or result.rows[-1]["phase_order"] == "abc"


def test_two_grids_are_listed_and_one_can_be_chosen(estimate, write):
    path = write(csv_of("N Va,N Vb,N Vc,W Va,W Vb,W Vc", PHASES, OTHER_GRID))
    estimate(path).refuses("'N Va,N Vb,N Vc'  (50.20 Hz)", "'W Va,W Vb,W Vc'  (49.50 Hz)")
    estimate(path, "--channels", "w va, w vb, w vc").reads(49.5)
    estimate(path, "--channels", "2").reads()
    estimate(path, "--channels", "Vx").refuses("no channel is called 'Vx'", "4: W Va")
    estimate(path, "--channels", "1,1,2").refuses("three phases")
    estimate(path, "--channels", "1,2").refuses("must be line voltages")


def test_on_one_grid_the_first_live_set_is_taken(estimate, write):
    path = write(csv_of("Va1,Vb1,Vc1,Va2,Vb2,Vc2,Va3,Vb3,Vc3", 0 * PHASES, PHASES, PHASES))
    err = estimate(path).reads().err
    assert "channels Va2,Vb2,Vc2" in err and "Va3,Vb3,Vc3" in err


def test_unnamed_channels_are_judged_by_what_they_carry(estimate, write):
    noise = np.random.default_rng(1).normal(size=len(TIMES_S))
    current = PHASES[:, 0] ** 3
    for columns, chosen in [
        ((noise, PHASES), "CH2,CH3,CH4"),
        ((noise, PHASES[:, 0], 0 * noise), "CH2\n"),
        ((current, PHASES[:, 0]), "CH2\n"),
        ((PHASES * [1, 0.7, 0],), "CH1,CH2,CH3"),
    ]:
        names = ",".join(f"CH{n + 1}" for n in range(np.column_stack(columns).shape[1]))
        assert f"channels {chosen}" in estimate(write(csv_of(names, *columns))).reads().err
    estimate(write(csv_of("CH1,CH2", PHASES[:, 0], OTHER_GRID[:, 0]))).refuses("'CH1'", "'CH2'")


def test_names_stay_text_in_a_spreadsheet(estimate, write):
    sagging = PHASES * np.where(TIMES_S[:, None] > 0.2, [0.5, 1, 1], 1)
    result = estimate(write(csv_of("=cmd|Va,=cmd|Vb,=cmd|Vc", sagging)), "--events")
    assert {row["channels"] for row in result.rows} == {"'=cmd|Va"}
