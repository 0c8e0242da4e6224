"""Each scope driver against literal bytes, spelt as the makers' guides and real units spell them."""

import pytest

from drivers.errors import WrongInstrument
from drivers.registry import driver_class
from drivers.roles.oscilloscope import Window
from models import inputs
from models.errors import InputError
from tests.support import ScriptedPort

WANTED = Window(0.3, 1.5, 0.07, 0.7)


def lines(text):
    """Items end at | or a new line. 'A -> B' is a query and its reply; with => it is asked twice."""
    exchanges = []
    for item in filter(None, (item.strip() for item in text.replace("\n", "|").split("|"))):
        request, _, reply = item.replace(" => ", " -> ").partition(" -> ")
        exchanges += [(f"{request}\n".encode(), f"{reply}\n".encode() if reply else None)] * (
            1 + ("=>" in item)
        )
    return exchanges


def connected(name, link, **options):
    driver = driver_class(name)
    scope = driver(link, **inputs.resolve(inputs.inputs_of(driver), options))
    scope.connect()
    return scope


def shoot(name, exchanges, polls, points=5000, **options):
    """The window, the states that `polls` looks showed, and the trace."""
    with ScriptedPort(*exchanges) as link:
        scope = connected(name, link, **options)
        window = scope.configure(WANTED, points)
        scope.arm()
        assert scope.state() == "filling"  # by the clock alone
        link.clock.sleep(1)
        states = [scope.state() for _ in range(polls)]
        return [window.low, window.high, window.before, window.after], states, scope.fetch()


def test_rigol_ds1000z():
    script = lines("""
        *IDN? => RIGOL TECHNOLOGIES,DS1054Z,DS1ZA220100107,00.04.04.SP4
        :TIM:MODE MAIN | *OPC? -> 1 | :TIM:DEL:ENAB 0 | *OPC? -> 1 | :ACQ:TYPE NORM | :ACQ:TYPE? -> NORM
        :TRIG:SWE AUTO | *OPC? -> 1 | :RUN | :TRIG:STAT? -> STOP | :TRIG:STAT? -> AUTO
        :CHAN1:DISP 1 | :CHAN1:DISP? -> 1 | :CHAN2:DISP 1 | :CHAN2:DISP? -> 1
        :CHAN3:DISP 0 | :CHAN3:DISP? -> 0 | :CHAN4:DISP 0 | :CHAN4:DISP? -> 0
        :CHAN1:UNIT VOLT | *OPC? -> 1 | :CHAN1:BWL OFF | *OPC? -> 1
        :CHAN1:PROB 1 | :CHAN1:PROB? -> 1.000000e+00 | :CHAN1:COUP DC | :CHAN1:COUP? -> DC
        :CHAN1:INV 0 | :CHAN1:INV? -> 0
        :CHAN2:UNIT VOLT | *OPC? -> 1 | :CHAN2:BWL OFF | *OPC? -> 1
        :CHAN2:PROB 1 | :CHAN2:PROB? -> 1.000000e+00 | :CHAN2:COUP DC | :CHAN2:COUP? -> DC
        :CHAN2:INV 0 | :CHAN2:INV? -> 0
        :CHAN1:SCAL 0.2 | :CHAN1:SCAL? -> 2.000000e-01 | :CHAN1:OFFS -0.9 | :CHAN1:OFFS? -> -9.000000e-01
        :CHAN2:SCAL 1 | :CHAN2:SCAL? -> 1.000000e+00 | :CHAN2:OFFS 0 | :CHAN2:OFFS? -> 0.000000e+00
        :TIM:MAIN:SCAL 0.1 | :TIM:MAIN:SCAL? -> 1.0000000e-02
        :TIM:MAIN:SCAL 0.1 | :TIM:MAIN:SCAL? -> 1.0000000e-01
        :TIM:MAIN:OFFS 0.53 | :TIM:MAIN:OFFS? -> 5.3000000e-01
        :ACQ:MDEP 600000 | :ACQ:MDEP? -> 600000
        :TRIG:MODE EDGE | *OPC? -> 1 | :TRIG:EDGE:SOUR CHAN2 | :TRIG:EDGE:SOUR? -> CHAN2
        :TRIG:COUP DC | *OPC? -> 1 | :TRIG:EDGE:SLOP POS | *OPC? -> 1
        :TRIG:EDGE:LEV 1.5 | :TRIG:EDGE:LEV? -> 1.500000e+00
        :SING | :TRIG:STAT? -> STOP | :TRIG:STAT? -> RUN | :TRIG:STAT? -> WAIT | :TRIG:STAT? -> TD
        :TRIG:STAT? -> STOP
        :ACQ:MDEP? => 600000 | :WAV:SOUR CHAN1 | :WAV:SOUR? -> CHAN1 | :WAV:MODE RAW | :WAV:MODE? -> RAW
        :WAV:FORM BYTE | *OPC? -> 1 | :WAV:STAR 1
        :WAV:PRE? => 0,2,1200,1,2.000000e-06,-7.000000e-02,0,8.093750e-03,-111,125
    """)
    for first, last, data in (
        (1, 250000, b"#9000250000" + b"\x0e\x0a\x23\xff" * 62500),
        (250001, 500000, b"#9000250000" + b"\x7d" * 250000),
        (500001, 600000, b"#9000100000" + b"\xc8" * 100000),
    ):
        script += [
            *lines(f":WAV:STOP {last} | *OPC? -> 1 | :WAV:STAR {first}"),
            (b":WAV:DATA?\n", data + b"\n"),
        ]
    window, states, trace = shoot("rigol-ds1000z", script, 5, points=500_000)
    assert window == pytest.approx([0.1, 1.7, 0.07, 1.13])
    assert states == ["filling", "filling", "ready", "triggered", "done"]
    assert trace.volts[[0, 1, 250000, -1]] == pytest.approx([0, -0.032375, 0.89840625, 1.5054375])
    assert trace.time[[0, 35000, -1]] == pytest.approx([-0.07, 0, 1.129998])
    assert trace.clipped[:4].tolist() == [False, False, False, True]


def test_rigol_dho():
    script = lines("""
        *IDN? => RIGOL TECHNOLOGIES,DHO802,DHO8A282M00872,00.01.05
        :TIM:ROLL 0 | :TIM:ROLL? -> 0
        :TIM:MODE MAIN | *OPC? -> 1 | :TIM:DEL:ENAB 0 | *OPC? -> 1 | :ACQ:TYPE NORM | :ACQ:TYPE? -> NORM
        :TRIG:SWE AUTO | *OPC? -> 1 | :RUN | :TRIG:STAT? -> AUTO
        :CHAN1:DISP 1 | :CHAN1:DISP? -> 1 | :CHAN2:DISP 0 | :CHAN2:DISP? -> 0
        :CHAN1:UNIT VOLT | *OPC? -> 1 | :CHAN1:BWL OFF | *OPC? -> 1
        :CHAN1:PROB 10 | :CHAN1:PROB? -> 10 | :CHAN1:COUP DC | :CHAN1:COUP? -> DC
        :CHAN1:INV 0 | :CHAN1:INV? -> 0
        :CHAN1:SCAL 0.2 | :CHAN1:SCAL? -> 2.000000E-1 | :CHAN1:OFFS -0.9 | :CHAN1:OFFS? -> -9.000000E-1
        :TIM:MAIN:SCAL 0.1 | :TIM:MAIN:SCAL? -> 1.000000E-1
        :TIM:MAIN:OFFS 0.43 | :TIM:MAIN:OFFS? -> 4.300000E-1
        :ACQ:MDEP 1000 | :ACQ:MDEP? -> 1.0000E+03
        :TRIG:MODE EDGE | *OPC? -> 1 | :TRIG:EDGE:SOUR EXT | :TRIG:EDGE:SOUR? -> EXT
        :TRIG:COUP DC | *OPC? -> 1 | :TRIG:EDGE:SLOP NEG | *OPC? -> 1
        :TRIG:EDGE:LEV 1.5 | :TRIG:EDGE:LEV? -> 1.500000E0
        :SING | :TRIG:STAT? -> WAIT | :TRIG:STAT? -> STOP
        :ACQ:MDEP? => 1.0000E+03 | :WAV:SOUR CHAN1 | :WAV:SOUR? -> CHAN1 | :WAV:MODE RAW | :WAV:MODE? -> RAW
        :WAV:FORM WORD | *OPC? -> 1 | :WAV:STAR 1
        :WAV:PRE? => 1,2,1000,1,1.000000E-3,-7.000000E-2,0.000000,2.6667E-05,-33750,32768
        :WAV:STOP 1000 | *OPC? -> 1 | :WAV:STAR 1
    """)
    script.append((b":WAV:DATA?\n", b"#9000002000" + b"\x00\x80\x4c\x9d\xff\xff\x00\x00" * 250 + b"\n"))
    window, states, trace = shoot(
        "rigol-dho", script, 2, 1000, probe=10, trigger="EXT", trigger_edge="falling"
    )
    assert window == pytest.approx([0.1, 1.7, 0.07, 0.93])
    assert states == ["ready", "done"]
    assert trace.volts[:2] == pytest.approx([0.9, 1.1], abs=1e-4)
    assert trace.clipped[:4].tolist() == [False, False, True, True]


def test_keysight_infiniivision():
    script = lines("""
        *IDN? => KEYSIGHT TECHNOLOGIES,DSO-X 1102G,CN57096441,01.20.2019061038
        :STOP | :TIM:MODE MAIN | :ACQ:MODE RTIM | :ACQ:TYPE NORM | :TRIG:SWE NORM
        :TIM:REF CENT | :TIM:REF? -> CENT
        :CHAN1:DISP 1 | :CHAN1:DISP? -> 1 | :CHAN2:DISP 0 | :CHAN2:DISP? -> 0
        :CHAN1:UNIT VOLT | :CHAN1:BWL OFF
        :CHAN1:PROB 1 | :CHAN1:PROB? -> +1.0E+00 | :CHAN1:COUP DC | :CHAN1:COUP? -> DC
        :CHAN1:INV 0 | :CHAN1:INV? -> 0
        :CHAN1:SCAL 0.2 | :CHAN1:SCAL? -> +200E-03 | :CHAN1:OFFS 0.9 | :CHAN1:OFFS? -> +900.000E-03
        :TIM:SCAL 0.1 | :TIM:SCAL? -> +100.0E-03 | :TIM:POS 0.43 | :TIM:POS? -> +430.000000000E-03
        :TRIG:MODE EDGE | :EXT:PROB 1 | :EXT:RANG 8 | :TRIG:EDGE:SOUR EXT | :TRIG:EDGE:SOUR? -> EXT
        :TRIG:EDGE:COUP DC | :TRIG:EDGE:SLOP POS | :TRIG:EDGE:LEV 1.5 | :TRIG:EDGE:LEV? -> +1.50000E+00
        :STOP | *OPC? -> 1 | :AER? -> +1 | :TER? -> +1 | :SING
        :OPER:COND? => +4104 | :AER? -> +0 | :TER? -> +0
        :OPER:COND? => +4104 | :AER? -> +1 | :TER? -> +0
        :OPER:COND? => +4104 | :TER? -> +1
        :OPER:COND? => +4096
        :WAV:SOUR CHAN1 | :WAV:SOUR? -> CHAN1 | :WAV:UNS 1 | :WAV:UNS? -> 1 | :ACQ:POIN? => +1000
        :WAV:FORM BYTE | :WAV:POIN:MODE RAW | :WAV:POIN 1000
        :WAV:PRE? => +0,+0,+1000,+1,+1.00000000E-003,-7.00000000E-002,+0,+8.04020100E-003,+9.0E-001,+128
    """)
    script.append((b":WAV:DATA?\n", b"#800001000\x00\x80\x0a\x01\xff" + b"\x80" * 995 + b"\n"))
    window, states, trace = shoot("keysight-infiniivision", script, 4, trigger="EXT")
    assert window == pytest.approx([0.1, 1.7, 0.07, 0.93])
    assert states == ["filling", "ready", "triggered", "done"]
    assert trace.time[0] == pytest.approx(-0.069)  # the first sample is a hole
    assert trace.volts[:2] == pytest.approx([0.9, 0.9 - 118 * 8.040201e-3])
    assert trace.clipped[:5].tolist() == [False, False, True, True, False]


def test_tektronix_old_dialect():
    script = lines("""
        *IDN? => TEKTRONIX,TBS 1052B-EDU,C015932,CF:91.1CT FV:v3.25
        HEADER OFF | VERBOSE ON | ACQUIRE:STATE STOP | ACQUIRE:MODE SAMPLE | ACQUIRE:MODE? -> SAMPLE
        TRIGGER:MAIN:MODE NORMAL | TRIGGER:MAIN:MODE? -> NORMAL
        ACQUIRE:STOPAFTER SEQUENCE | ACQUIRE:STOPAFTER? -> SEQUENCE
        SELECT:CH1 ON | SELECT:CH1? -> 1 | SELECT:CH2 OFF | SELECT:CH2? -> 0
        CH1:YUNIT "V" | CH1:BANDWIDTH OFF
        CH1:PROBE 1 | CH1:PROBE? -> 1.0E0 | CH1:COUPLING DC | CH1:COUPLING? -> DC
        CH1:INVERT OFF | CH1:INVERT? -> OFF
        CH1:SCALE 0.2 | CH1:SCALE? -> 2.0E-1 | CH1:POSITION -4.5 | CH1:POSITION? -> -4.52E0
        HORIZONTAL:MAIN:SCALE 0.1 | HORIZONTAL:MAIN:SCALE? -> 1.0E-1
        HORIZONTAL:MAIN:POSITION 0.43 | HORIZONTAL:MAIN:POSITION? -> 4.3E-1
        TRIGGER:MAIN:TYPE EDGE | TRIGGER:MAIN:EDGE:SOURCE EXT5 | TRIGGER:MAIN:EDGE:SOURCE? -> EXT5
        TRIGGER:MAIN:EDGE:COUPLING DC | TRIGGER:MAIN:EDGE:SLOPE RISE
        TRIGGER:MAIN:LEVEL 1.5 | TRIGGER:MAIN:LEVEL? -> 1.5E0
        ACQUIRE:STATE STOP | ACQUIRE:STATE RUN
        TRIGGER:STATE? -> SAVE | ACQUIRE:STATE? -> 1 | TRIGGER:STATE? -> ARMED | TRIGGER:STATE? -> READY
        TRIGGER:STATE? -> SAVE | ACQUIRE:STATE? -> 0 | ACQUIRE:NUMACQ? -> 1
        DATA:SOURCE CH1 | DATA:SOURCE? -> CH1 | DATA:ENCDG RIBINARY | DATA:ENCDG? -> RIBINARY
        DATA:WIDTH 1 | DATA:START 1 | DATA:STOP 2500
        WFMPRE:NR_PT? => 2500 | WFMPRE:XINCR? => 4.0E-4 | WFMPRE:YMULT? => 8.0E-3 | WFMPRE:XZERO? => -7.0E-2
        WFMPRE:PT_OFF? => 0 | WFMPRE:YOFF? => -1.13E2 | WFMPRE:YZERO? => 0.0E0
    """)
    script.append((b"CURVE?\n", b"#42500" + b"\x00\x9c\x7f\x81" * 625 + b"\n"))
    window, states, trace = shoot("tektronix", script, 4, trigger="EXT")
    assert window == pytest.approx([0.104, 1.704, 0.07, 0.93])
    assert states == ["filling", "filling", "ready", "done"]
    assert trace.volts[:2] == pytest.approx([0.904, 0.104])
    assert trace.time[175] == pytest.approx(0)
    assert trace.clipped[:4].tolist() == [False, False, True, True]


def test_tektronix_new_dialect():
    script = lines("""
        *IDN? => TEKTRONIX,DPO3014,C020941,CF:91.1CT FV:v2.38
        HEADER OFF | VERBOSE ON | ACQUIRE:STATE STOP | ACQUIRE:MODE SAMPLE | ACQUIRE:MODE? -> SAMPLE
        TRIGGER:A:MODE NORMAL | TRIGGER:A:MODE? -> NORMAL | ACQUIRE:STOPAFTER SEQUENCE
        ACQUIRE:STOPAFTER? -> SEQUENCE
        SELECT:CH1 OFF | SELECT:CH1? -> 0 | SELECT:CH2 OFF | SELECT:CH2? -> 0
        SELECT:CH3 ON | SELECT:CH3? -> 1 | SELECT:CH4 OFF | SELECT:CH4? -> 0
        CH3:TERMINATION MEG | CH3:TERMINATION? -> 1.0000E+6 | CH3:YUNIT "V" | CH3:BANDWIDTH FULL
        CH3:PROBE:GAIN 0.1 | CH3:PROBE:GAIN? -> 100.0000E-3 | CH3:COUPLING DC | CH3:COUPLING? -> DC
        CH3:INVERT OFF | CH3:INVERT? -> 0 | CH3:SCALE 0.2 | CH3:SCALE? -> 200.0000E-3
        CH3:OFFSET 0.9 | CH3:OFFSET? -> 900.0000E-3 | CH3:POSITION 0 | CH3:POSITION? -> 0.0E+0
        HORIZONTAL:SCALE 0.1 | HORIZONTAL:SCALE? -> 100.0000E-3 | HORIZONTAL:DELAY:MODE ON
        HORIZONTAL:DELAY:MODE? -> 1 | HORIZONTAL:DELAY:TIME 0.43 | HORIZONTAL:DELAY:TIME? -> 430.0000E-3
        HORIZONTAL:RECORDLENGTH 10000 | HORIZONTAL:RECORDLENGTH? -> 10000 | TRIGGER:A:TYPE EDGE
        TRIGGER:A:EDGE:SOURCE AUX | TRIGGER:A:EDGE:SOURCE? -> CH1
        TRIGGER:A:EDGE:SOURCE AUX | TRIGGER:A:EDGE:SOURCE? -> CH1
        TRIGGER:A:EDGE:SOURCE EXT | TRIGGER:A:EDGE:SOURCE? -> EXT
        TRIGGER:A:EDGE:COUPLING DC | TRIGGER:A:EDGE:SLOPE RISE
        TRIGGER:A:LEVEL:AUXIN 1.5 | TRIGGER:A:LEVEL:AUXIN? -> 1.5000
        ACQUIRE:STATE STOP | ACQUIRE:STATE RUN
        TRIGGER:STATE? -> REA | TRIGGER:STATE? -> TRIG | TRIGGER:STATE? -> SAV | ACQUIRE:STATE? -> 0
        DATA:SOURCE CH3 | DATA:SOURCE? -> CH3 | DATA:ENCDG RIBINARY | DATA:ENCDG? -> RIBINARY
        DATA:WIDTH 1 | DATA:START 1 | DATA:STOP 10000
        WFMOUTPRE:NR_PT? => 10000 | WFMOUTPRE:XINCR? => 100.0000E-6 | WFMOUTPRE:YMULT? => 8.0000E-3
        WFMOUTPRE:XZERO? => -70.0000E-3 | WFMOUTPRE:PT_OFF? => 0 | WFMOUTPRE:YOFF? => 0.0E+0
        WFMOUTPRE:YZERO? => 900.0000E-3
    """)
    script.append((b"CURVE?\n", b"#510000" + b"\x19\xe7" * 5000 + b"\n"))
    _, states, trace = shoot("tektronix", script, 3, channel=3, probe=10, trigger="EXT")
    assert states == ["ready", "triggered", "done"]
    assert trace.volts[:2] == pytest.approx([1.1, 0.7])


def test_siglent_with_and_without_headers():
    script = lines("""
        *IDN? => Siglent Technologies,SDS1202X-E,SDS1ECDX2R3696,7.1.3.17R1
        CHDR OFF | TRMD AUTO | ACQW SAMPLING | ACQW? -> ACQW SAMPLING
        C1:TRA ON | C1:TRA? -> ON | C2:TRA OFF | C2:TRA? -> C2:TRA OFF | C1:UNIT V | BWL C1,OFF
        C1:ATTN 1 | C1:ATTN? -> 1 | C1:CPL D1M | C1:CPL? -> D1M | C1:INVS OFF | C1:INVS? -> C1:INVS OFF
        C1:VDIV 0.2V | C1:VDIV? -> C1:VDIV 2.00E-01V | C1:OFST -0.9V | C1:OFST? -> -9.00E-01
        TDIV 100MS | TDIV? => 1.00E-01 | TRDL 0S | TRDL? -> TRDL 0.00E+00S
        MSIZ 7K | MSIZ? -> 14M | MSIZ 7K | MSIZ? -> 14M | MSIZ 14K | MSIZ? -> 14K
        TRSE EDGE,SR,EX5,HT,OFF | TRSE? => EDGE,SR,EX5,HT,OFF
        EX5:TRCP DC | EX5:TRSL POS | EX5:TRLV 1.5V | EX5:TRLV? -> 1.50E+00
        STOP | INR? -> INR 8193 | TRMD SINGLE
        TRMD? -> SINGLE | SAST? -> Arm | TRMD? -> SINGLE | SAST? -> SAST Ready | TRMD? -> STOP | INR? -> 8193
        SANU? C1 => SANU 1.40E+04pts | SARA? => SARA 1.00E+04Sa/s | TDIV? => 1.00E-01
        C1:VDIV? => 2.00E-01 | C1:OFST? => -9.00E-01 | WFSU SP,0,NP,14000,FP,0
    """)
    script.append((b"C1:WF? DAT2\n", b"C1:WF DAT2,#9000014000" + b"\x19\xe7\x78\x0a" * 3500 + b"\n\n"))
    window, states, trace = shoot("siglent-sds1000x-e", script, 3, trigger="EXT")
    assert window == pytest.approx([0.1, 1.7, 0.7, 0.7])
    assert states == ["filling", "ready", "done"]
    assert trace.volts[:2] == pytest.approx([1.1, 0.7])
    assert trace.time[[0, 7000]] == pytest.approx([-0.7, 0])
    assert trace.clipped[:4].tolist() == [False, False, True, False]


@pytest.mark.parametrize(
    ("name", "identity"),
    [
        ("rigol-ds1000z", "RIGOL TECHNOLOGIES,DS1104Z Plus,DS1ZC000000001,00.04.04.SP4"),
        ("rigol-dho", "RIGOL TECHNOLOGIES,DHO924S,DHO9A000000001,00.01.02"),
        ("keysight-infiniivision", "AGILENT TECHNOLOGIES,MSO-X 3014A,MY51360314,02.43.2018020635"),
        ("tektronix", "TEKTRONIX,TBS2204B,C019999,CF:91.1CT FV:v1.16"),
        ("tektronix", "TEKTRONIX,MDO4104-6,C010000,CF:91.1CT FV:v2.94"),
        ("tektronix", "TEKTRONIX,TDS 2024B,0,CF:91.1CT FV:v22.01"),
        ("siglent-sds1000x-e", "Siglent Technologies,SDS1204X-E,SDS1EBAC0L0098,7.6.1.15"),
    ],
)
def test_four_channel_models_are_known(name, identity):
    with ScriptedPort(*lines(f"*IDN? => {identity}") * 2) as link:
        assert connected(name, link, channel=4).connect() == identity


@pytest.mark.parametrize(
    ("name", "identity"),
    [
        ("rigol-ds1000z", "Rigol Technologies,DS1052E,DS1ED000000001,00.04.02.01.00"),
        ("rigol-dho", "RIGOL TECHNOLOGIES,DS1054Z,DS1ZA220100107,00.04.04.SP4"),
        ("keysight-infiniivision", "HEWLETT-PACKARD,34970A,0,13-2-2"),
        ("tektronix", "TEKTRONIX,MSO54,C000001,CF:91.1CT FV:1.8"),
        ("siglent-sds1000x-e", "Siglent Technologies,SDS1104X HD,SDS10000000001,1.1.0.2"),
    ],
)
def test_another_model_is_named_and_refused(name, identity):
    with ScriptedPort(*lines(f"*IDN? => {identity}")) as link, pytest.raises(WrongInstrument) as refusal:
        connected(name, link)
    assert identity.split(",")[1] in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        *[("rigol-ds1000z", model) for model in ("DS1202Z-E", "DS1102Z-E")],
        *[("rigol-dho", model) for model in ("DHO802", "DHO812")],
        *[("keysight-infiniivision", model) for model in ("DSO-X 1102G", "EDUX1052A", "MSO-X 3012T")],
        *[
            ("tektronix", model)
            for model in ("TDS 1001B", "TDS 2001C", "TDS 1001C-EDU", "TBS1102C", "MDO3012")
        ],
        ("siglent-sds1000x-e", "SDS1202X-E"),
    ],
)
def test_a_channel_that_the_model_lacks_is_refused(name, model):
    script = lines(f"*IDN? => MAKER,{model},C000001,1.0")
    with ScriptedPort(*script) as link, pytest.raises(InputError, match="no channel 3"):
        connected(name, link, trigger="CH3")


def test_signal_and_trigger_cannot_share_a_channel():
    with pytest.raises(InputError, match="both on CH2"):
        connected("tektronix", ScriptedPort().link, channel=2)
