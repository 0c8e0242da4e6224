from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import BadReply, InstrumentError
from drivers.instruments import keysight_infiniivision, rigol_ds1000z, siglent_sds1000x_e
from drivers.protocols import scpi
from drivers.protocols.scpi import Scpi
from drivers.sim.emulators.scpi import ScpiEmulator
from tests.drivers.instruments.mounting import new_world, wired
from tests.support import ScriptedPort

IDENTITY = b"RIGOL TECHNOLOGIES,DS1054Z,DS1ZA220100107,00.04.04.SP4\n"
PARSERS = [
    scpi.number,
    scpi.numbers,
    scpi.flag,
    scpi.identity,
    scpi.queued_error,
    rigol_ds1000z.preamble,
    keysight_infiniivision.preamble,
    siglent_sds1000x_e.measure,
]
numeric = st.one_of(st.floats().map(str), st.sampled_from(["0", "+1", "1e999", "", "1_0"]))


@given(st.one_of(st.text(), st.lists(numeric, min_size=10, max_size=10).map(",".join), numeric))
def test_text_parsers_give_a_value_or_the_drivers_own_error(text):
    for parse in PARSERS:
        with suppress(BadReply):
            value = parse(text)
            assert not isinstance(value, float) or abs(value) < float("inf")


@given(st.one_of(st.binary(), st.from_regex(rb"[A-Z,]{0,3}#[0-9]{0,4}.{0,12}\n?", fullmatch=True)))
def test_block_parsers_give_a_value_or_the_drivers_own_error(reply):
    with suppress(BadReply):
        assert scpi.block_length(reply) >= 0
        assert reply.endswith(scpi.block_data(reply) + b"\n")


def test_a_block_is_framed_by_its_length_however_it_is_split():
    reply = b"DAT2,#205\n#\n1\n\n\n"
    assert {scpi.block_length(reply[:end], b"\n\n") for end in range(1, len(reply) + 1)} == {0, len(reply)}
    assert scpi.block_data(reply, b"\n\n") == b"\n#\n1\n"


def test_a_late_reply_is_not_taken_for_the_next_answer():
    script = [(b"A?\n", None), (b"*IDN?\n", b"1.0\n" + IDENTITY), (b"A?\n", b"2.0\n")]
    with ScriptedPort(*script) as link:
        assert Scpi(link).ask("A?", scpi.number) == 2


def test_one_wrong_digit_is_outvoted():
    with ScriptedPort(*[(b"A?\n", reply) for reply in (b"2.0\n", b"7.0\n", b"2.0\n")]) as link:
        assert Scpi(link).agreed("A?", scpi.number) == 2


def test_a_queued_error_is_quoted():
    script = [(b":SYST:ERR?\n", b'-113,"Undefined header"\n'), (b"*CLS\n", None)]
    with ScriptedPort(*script) as link, pytest.raises(InstrumentError, match="-113, Undefined header"):
        Scpi(link).require_no_error("its settings")


def test_an_emulator_takes_long_short_and_compound_headers_and_queues_the_rest():
    emulator = ScpiEmulator("A,B,1,2")
    emulator.on("CHANnel#[:MAIN]:SCALe?", str)
    assert emulator.receive(b":channel2:scal?;scale?\nCHAN:MAIN:SC") == b"2;2\n"
    assert emulator.receive(b"AL?\n:CHANN1:SCAL?\n:CHAN1:SCAL? 3\n") == b"1\n"
    errors = emulator.receive(b"SYST:ERR?;ERR?;ERR?\n")
    assert errors == b'-113,"Undefined header";-220,"Parameter error";+0,"No error"\n'


@pytest.mark.parametrize(
    ("reply", "model"),
    [
        ("OWON,XDM1041,2138,V3.8,3", "XDM1041"),
        ("ACME,Meter,1.0", "Meter"),
        ("ACME,Meter", "Meter"),
        ("ACME,,,", ""),
        (",Meter,,1.0", "Meter"),
        ("FLUKE, 45, 1234567, 1.6 D1.0", "45"),
        ("3M,718,0,1.0", "718"),
        ("*IDN LECROY,WP7300,1,6.0", "WP7300"),
        ('"Rohde&Schwarz,HMC8012,1,2"', "HMC8012"),
        ("KORAD KA3005P V5.8 SN:03379314", ""),
    ],
)
def test_an_identity_of_any_shape_is_taken_and_brings_the_link_back_into_step(reply, model):
    line = f"{reply}\r\n".encode()
    late = [(b"A?\n", None), (b"*IDN?\n", b"1.0\nEDGE,SR,C1,HT,OFF\n" + line), (b"A?\n", b"2.0\n")]
    with ScriptedPort(*[(b"*IDN?\n", line)] * 2, *late) as link:
        instrument = Scpi(link)
        found = instrument.identity()
        assert (found.model, str(found).count(",")) == (model, reply.count(","))
        assert instrument.ask("A?", scpi.number) == 2


@pytest.mark.parametrize("reply", ["", "ON", "1.5", "1E3,2E3", "+1.0,VDC", '0,"No error"', "12.5 N", ",,,"])
def test_a_reading_or_a_status_is_no_identity(reply):
    with pytest.raises(BadReply):
        scpi.identity(reply)


def test_a_reply_that_is_no_identity_is_quoted_and_not_called_silence():
    world = new_world()
    with pytest.raises(BadReply, match=r"answers \*IDN\? with 'ERROR'"):
        Scpi(wired(world, ScpiEmulator("ERROR"))).identity()
