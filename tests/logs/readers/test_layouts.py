"""Each instrument's layout, filled with the same four samples."""

from pathlib import Path

import numpy as np
import pytest

from logs.readers import ReadOptions, read
from models.errors import InputError

TIME = [0.0, 0.5, 1.0, 1.5]
SIGNAL = [1.25, -2.5, 3.0, 0.75]


def rows(form):
    """`form` may use t (seconds), ms, y, i (from 0), n (from 1), whole (seconds) and milli."""
    return "".join(
        form.format(t=t, ms=round(t * 1000), y=y, i=i, n=i + 1, whole=int(t), milli=round(t % 1 * 1000))
        + "\n"
        for i, (t, y) in enumerate(zip(TIME, SIGNAL, strict=True))
    )


def read_text(text, **options):
    Path("log.csv").write_text(text, encoding="utf-8")
    return read("log.csv", ReadOptions(**options))


LAYOUTS = {
    "plain": ("time,force\n" + rows("{t},{y}"), "force", None),
    "no heading": (rows("{t},{y}"), "column 2", None),
    "time last": ("Force [kN];Zeit [ms]\n" + rows("{y};{ms}"), "Force", "kN"),
    "unit suffixes": ("time_ms,force_N\n" + rows("{ms},{y}"), "force_N", "N"),
    "camel case": ("timeMs,load\n" + rows("{ms},{y}"), "load", None),
    "millis": ("millis,load\n" + rows("{ms},{y}"), "load", None),
    "slashes": ("t/ms\tU / mV\n" + rows("{ms}\t{y}"), "U", "mV"),
    "unit after 'in'": ("Time in ms,C1 in V\n" + rows("{ms},{y}"), "C1", "V"),
    "bare 'in'": ("in s,C1 in V\n" + rows("{t},{y}"), "C1", "V"),
    "T is a temperature": ("T (°C),t (s)\n" + rows("{y},{t}"), "T", "°C"),
    "unit inside the name": ("ms_since_start,x\n" + rows("{ms},{y}"), "x", None),
    "multiple of a unit": ("Time (500 ms),x\n" + rows("{i},{y}"), "x", None),
    "step time first": ("Step time (s),Total time (s),x\n" + rows("{milli},{t},{y}"), "x", None),
    "labels on each line": (rows("Time: {ms} ms  Load: {y} kg"), "Load", "kg"),
    "C time": ("time,x\n" + rows("Mon Jan 15 10:00:0{t} 2024,{y}"), "x", None),
    "more settings than samples": (
        "".join(f"k{i},{i}\n" for i in range(80)) + "t,x\n" + rows("{t},{y}"),
        "x",
        None,
    ),
    "another table below": ("t,x\n" + rows("{t},{y}") + "\nfrequency,gain\n10,1\n20,2\n", "x", None),
    "rate in kHz": ("Sample Rate (kHz),0.002\nload\n" + rows("{y}"), "load", None),
    "units only": ("ms,mV\n" + rows("{ms},{y}"), "mV", "mV"),
    "units in cells": ("time,force\n" + rows("{ms} ms,{y} kN"), "force", "kN"),
    "numpy": ("# t x\n" + rows("{t:.6e} {y:.6e}"), "x", None),
    "aligned": ("  Time (ms)   Axial load (kN)\n" + rows("{ms:10} {y:12}"), "Axial load", "kN"),
    "heading set apart otherwise": ("Time (ms), Load (N)\n" + rows("{ms}\t{y}"), "Load", "N"),
    "bars": ("| t (ms) | F (N) |\n|---|---|\n" + rows("| {ms} | {y} |"), "F", "N"),
    "data frame": (",time,x\n" + rows("{i},{t},{y}"), "x", None),
    "R": ('"time" "x"\n' + rows('"{n}" {t} {y}'), "x", None),
    "declared separator": ("sep=;\ntime;x\n" + rows("{t};{y}"), "x", None),
    "groups above names": ("Clock,Cell A\nt (ms),F (N)\n" + rows("{ms},{y}"), "F", "N"),
    "summary below": ("time,x\n" + rows("{t},{y}") + "\nMean,0.6\nMax,3\n", "x", None),
    "results above": (
        "Specimen,Peak (N),Time at peak (s)\nA,3,1\n\nTime,Load\n(ms),(N)\n" + rows('"{ms}","{y}"'),
        "Load",
        "N",
    ),
    "rate and no time": ("# Sample rate: 2 Hz\nload (N)\n" + rows("{y}"), "load", "N"),
    "serial plotter": (rows("millis:{ms},load:{y}"), "load", None),
    "serial monitor": (rows("09:15:0{whole}.{milli:03} -> {y}"), "column 2", None),
    "Rigol index": ("X,CH1,Start,Increment,\nSequence,Volt,0e+00,5e-01\n" + rows("{i},{y},"), "CH1", "V"),
    "Rigol DHO": ("Time(s),CH1V\n" + rows("{t},{y}"), "CH1V", "V"),
    "Rigol DHO, no time": ("CH4V,t0 =-0.0e+00, tInc = 5.0e-01,\n" + rows("{y},,"), "CH4V", "V"),
    "Rigol, both": ("Time(s),CH1(V),t0 = 0s, tInc = 5e-01s,\n" + rows("{t},{y},,"), "CH1", "V"),
    "Keysight": ("x-axis,1\nsecond,Volt\n" + rows("{t:+E},{y:+E}"), "1", "V"),
    "Siglent": (
        "Record Length,Analog:4\nSample Rate,2.0\nVertical Scale,CH1: 1.00\n"
        "Horizontal Scale, 0.1\nSecond,Volt\n" + rows("{t},{y}"),
        "Volt",
        "V",
    ),
    "Siglent, newer": (
        "Record Length,Analog:4\nVertical Units,CH2:V,,\nHorizontal Units,s\nModel Number,SDS1104X-E\n"
        "Source,CH2\nSecond,Value\n" + rows("{t},{y}"),
        "CH2",
        "V",
    ),
    "Tektronix MDO": (
        "Model,MDO3024,,Model,MDO3024\n\nHorizontal Units,s,,Horizontal Units,s\n"
        "Vertical Units,A,,Vertical Units,V\nLabel,,,Label,\nTIME,CH1,,TIME,MATH\n" + rows("{t},{y},,{t},7"),
        "CH1",
        "A",
    ),
    "GW Instek": (
        "Format,2.0A,\nSource,CH1,Source,CH2,\nVertical Units,V,Vertical Units,A,\n"
        "Sampling Period,5.0E-01,Sampling Period,5.0E-01,\nWaveform Data,,Waveform Data,,\n"
        + rows("{t:e},{y},{t:e},7,"),
        "CH1",
        "V",
    ),
    "Yokogawa, with counts between its settings": (
        '"TraceName","CH1","CH2"\n"VUnit","V","V"\n"HResolution",0.5,0.5\n"HUnit","s","s"\n'
        '"DisplayBlockSize",4,4\n"DisplayPointNo.",1,1\n"Date","2024/01/05","2024/01/05"\n\n'
        + rows(",{y},7"),
        "CH1",
        "V",
    ),
    "Campbell, with minima": (
        '"TIMESTAMP","RECORD","Batt","PTemp"\n"TS","RN","Volts","Deg C"\n"","","Min","Smp"\n'
        + rows('"2024-01-05 10:00:0{t}",{i},{y},7'),
        "Batt",
        "V",
    ),
    "Rigol, with a column added": (
        "X,CH1,Start,Increment,Gain\nSequence,Volt,0.0e+00,5.0e-01,\n" + rows("{i},{y},,,7"),
        "CH1",
        "V",
    ),
    "Rigol, with remarks filled down": (
        "X,CH1,Start,Increment,Remarks\nSequence,Volt,0.0e+00,5.0e-01,ok\n" + rows("{i},{y},,,ok"),
        "CH1",
        "V",
    ),
    "Rigol, reordered": ("Start,Increment,CH1,X\n0.0,0.5,Volt,Sequence\n" + rows(",,{y},{i}"), "CH1", "V"),
    "old Tektronix, time last": ("Source,CH1,,1.25,0\n,,,-2.5,0.5\n,,,3,1\n,,,0.75,1.5\n", "CH1", None),
    "Owon": ("Channel :,CH1\nTime interval :,500.00mS\n\nindex,CH1(mV)\n" + rows("{i},{y}"), "CH1", "mV"),
    "Hantek": ("#timebase=400(ps)\n,#voltbase=1000(uV)\n#size=4\n" + rows("{t},{y}"), "column 2", None),
    "Infiniium": ("XUnits:,second\nYUnits:,Volt\nData:,\n" + rows("{t},{y}"), "column 2", "V"),
    "circuit simulator": ("time\tV(in)\n" + rows("{t}\t{y}"), "V(in)", "V"),
    "terminal with stamps": (rows("[2024-01-05 10:00:0{whole}.{milli:03}] {y},7"), "column 2", None),
    "stamped headings": (
        "10:00:00.000 -> n,F (N)\n" + rows("10:00:0{whole}.{milli:03} -> {n},{y}"),
        "F",
        "N",
    ),
    "a. m.": ("Fecha;x\n" + rows("2024-01-05 10:00:0{whole}.{milli:03} a. m.;{y}"), "x", None),
    "totals with a time": ("run,t,x\n" + rows("A,{t},{y}") + "Total,3,2.5\nMean,0.75,0.6\n", "x", None),
    "a label that recurs": ("t,x,peak\n" + rows("{t},{y},max"), "x", None),
    "working beside the table": ("t,x,,,\n0,1.25,,,\n0.5,-2.5,,k,38\n1,3,,,\n1.5,0.75,,,\n", "x", None),
    "GW Instek, one channel": (
        "Source,CH1,\nVertical Units,V,\nSampling Period,5.0E-01,\nMode,Detail,\nWaveform Data,\n"
        + rows("{t:e},{y},"),
        "CH1",
        "V",
    ),
    "Yokogawa": (
        '"Model","DLM2000"\n"TraceName","CH1 "\n"BlockSize",4\n"VUnit","V"\n"HResolution",5.0E-01\n'
        '"HOffset",0\n"HUnit","s"\n"Date","2024/01/05"\n"Time","10:00:00.5"\n\n' + rows(",{y},"),
        "CH1",
        "V",
    ),
    "Graphtec": (
        "Sampling,500ms\nCH,Signal name,Input,Range,Filter,Span\nCH1,a,TEMP,TC_K,Off,200,0,degC\nData\n"
        "Number,Date&Time,ms,CH1,Alarm1-10,AlarmOut\nNO.,Time,ms,degC,A1234567890,A1234\n"
        + rows("{n},2024/01/05 10:00:0{whole},{milli},{y:+6},LLLLLLLLLL,LLLL"),
        "CH1",
        "degC",
    ),
    "BenchLink": (
        "Name:,Data\nTotal Channels:,1\nScan,Time,101 (C),Alarm 101\n"
        + rows("{n},1/5/2024 10:00:0{whole}:{milli:03},{y},0"),
        "101",
        "C",
    ),
    "HOBO": (
        '"Plot Title: a"\n"#","Date Time, GMT-07:00","Temp, °F (LGR S/N: 1)","Stopped (LGR S/N: 1)"\n'
        + rows("{n},01/15/24 02:30:0{whole}.{milli:03} PM,{y},"),
        "Temp",
        "°F",
    ),
    "Campbell": (
        '"TOA5","a","CR1000","1","b"\n"TIMESTAMP","RECORD","Load"\n"TS","RN","kN"\n"","","Smp"\n'
        + rows('"2024-01-05 10:00:0{whole}.{milli:03}",{i},{y}'),
        "Load",
        "kN",
    ),
    "MTS, headings repeated": (
        "MTS793|MPT|ENU|1|2|.|/|:|1|0|0|A\n\n"
        + "".join(
            f"Data Acquisition\t\tTime:\t{k}.2\ts\nAxial Load\tRunning Time\nN\ts\n{SIGNAL[k]}\t{TIME[k]}\n"
            f"{SIGNAL[k + 1]}\t{TIME[k + 1]}\n\n"
            for k in (0, 2)
        ),
        "Axial Load",
        "N",
    ),
    "date beside clock": ("Date;Time;F (N)\n" + rows("05.01.2024;10:00:0{whole},{milli:03};{y}"), "F", "N"),
    "date, space, clock": (rows("2024-01-05 10:00:0{whole}.{milli:03} {y}"), "column 3", None),
    "minutes and seconds": ("time,x\n" + rows("00:0{t},{y}"), "x", None),
    "milliseconds since 1970": ("timestamp,x\n" + rows("170000000{ms:04},{y}"), "x", None),
    "elapsed beside stamp": ("Stamp,Elapsed (ms),x\n" + rows("10:00:0{whole},{ms},{y}"), "x", None),
}


@pytest.mark.parametrize(("text", "name", "unit"), LAYOUTS.values(), ids=LAYOUTS)
def test_layout(text, name, unit):
    recording = read_text(text)
    assert recording.time.tolist() == pytest.approx(TIME)
    assert recording.channel(name).values.tolist() == SIGNAL
    assert recording.channel(name).unit == unit


def test_settings_beside_the_samples_are_not_channels():
    keys = ["Record Length,8", "Source,CH3", "Vertical Units,A", "Horizontal Units,s"] + [","] * 4
    recording = read_text("".join(f"{key},,{i / 10},{i * i},\n" for i, key in enumerate(keys)))
    assert [(c.name, c.unit, c.number, c.values[-1]) for c in recording.channels] == [("CH3", "A", 5, 49)]
    assert recording.time[0] == 0
    assert recording.notes == ()


def test_rounded_times_are_rebuilt_from_the_interval():
    true = 0.995 + np.arange(200) * 0.001
    text = "Sample Interval,0.001\nTIME,CH1\n" + "".join(f"{t:.2e},1\n" for t in true)
    assert read_text(text).time == pytest.approx(true)


def test_runs_side_by_side():
    text = "t (s) Run 1,x Run 1,t (s) Run 2,x Run 2\n0,1,0,5\n1,2,2,6\n,,4,7\n"
    assert read_text(text).channels[0].values.tolist() == [1, 2]
    assert "2 runs side by side" in read_text(text).notes[0]
    for choice in ({"part": 2}, {"time": 3}):
        second = read_text(text, **choice)
        assert (second.time.tolist(), [c.name for c in second.channels]) == ([0, 2, 4], ["x Run 2"])
    with pytest.raises(InputError, match="holds 2 runs"):
        read_text(text, part=3)
    with pytest.raises(InputError, match="‹part="):
        read_text(text).channel("x Run 2")


def test_a_restart_is_another_run_and_the_longest_is_read():
    text = "ms,x\n10,1\n20,2\n30,3\n" + "ms,x\n" + "".join(f"{t},9\n" for t in range(10, 70, 10))
    assert len(read_text(text).time) == 6
    assert "2 runs" in read_text(text).notes[-1]
    assert read_text(text, part=1).channels[0].values.tolist() == [1, 2, 3]


@pytest.mark.parametrize(("order", "note"), [([3, 2, 1, 0], "reversed"), ([0, 2, 1, 3], "sorted")])
def test_rows_out_of_order(order, note):
    recording = read_text("time (s),x\n" + "".join(f"{TIME[i]},{SIGNAL[i]}\n" for i in order))
    assert recording.channels[0].values.tolist() == SIGNAL
    assert note in recording.notes[0]


def test_garbled_lines_are_left_out_and_named():
    lines = [f"{i},{i}.5,7" for i in range(40)]
    lines[2:2] = ["ERROR, retrying"]
    lines[11] = "10,10.11,11.5,7"  # two lines run together
    lines[21] = "20,2O.5,7"
    lines[-1] = "39,3"  # the power failed
    recording = read_text("t (s),x,y\n" + "\n".join(lines))
    assert recording.time.tolist() == [t for t in range(39) if t != 10]
    assert np.isnan(recording.channel("x").values[19])
    said = " ".join(recording.notes)
    assert all(place in said for place in ("(line 4)", "(lines 13, 42)", "'2O.5' (line 23)"))


def test_a_stray_quote_swallows_nothing():
    recording = read_text('t (s),x,note\n0,1,"3 in\n1,2,b\n2,3,c\n')
    assert recording.time.tolist() == [0, 1, 2]


def test_over_range_marks():
    recording = read_text("t (s),x\n0,1\n1,∞\n2,-OVER\n3,9.9E+37\n4,NaN\n5,2\n6,3\n")
    assert np.array_equal(
        recording.channels[0].values[:5], [1, np.inf, -np.inf, np.inf, np.nan], equal_nan=True
    )
    assert recording.notes == ("x: 3 samples over range.",)


@pytest.mark.parametrize(
    ("stamps", "seconds"),
    [
        (["23:59:59", "00:00:01"], 2),
        (["11:59:59 AM", "12:00:01 PM"], 2),
        (["59:59.5", "00:00.5"], 1),
        (["31/01/2024 10:00", "01/02/2024 10:00"], 86400),
        (["1/31/24 10:00", "2/1/24 10:00"], 86400),
        (["01/02/2024 10:00", "01/02/2024 10:01"], 60),
        (["28 Feb 2024", "1 Mar 2024"], 2 * 86400),
        (['"Feb 28, 2023"', '"Mar 1, 2023"'], 86400),
        (["2024-03-31T01:59:00+01:00", "2024-03-31T03:00:00+02:00"], 60),
        (["2024-01-05T10:00:00.000000001Z", "2024-01-05T10:00:00.000000003Z"], 2e-9),
    ],
)
def test_stamps_count_from_the_first(stamps, seconds):
    recording = read_text("when,x\n" + "".join(f"{stamp},1.5\n" for stamp in stamps))
    assert recording.time.tolist() == pytest.approx([0, seconds], rel=1e-6, abs=0)


def test_the_end_of_summer_time_does_not_shuffle_the_rows():
    clocks = ["02:20", "02:40", "02:00", "02:20"]
    recording = read_text("when,x\n" + "".join(f"2024-10-27 {c}:00,{i}\n" for i, c in enumerate(clocks)))
    assert recording.time.tolist() == [0, 1200, 2400, 3600]
    assert "summer time" in recording.notes[0]


@pytest.mark.parametrize(
    ("text", "flag", "options", "last_time", "last_value"),
    [
        ("when,x\n01/02/2024,1\n02/02/2024,2\n", "‹date_order=", {"date_order": "dmy"}, 86400, 2),
        ("time,x\n10:00,1\n10:30,2\n", "‹time_unit=", {"time_unit": "h"}, 1800, 2),
        ("time,x\n10:00,1\n10:30,2\n", "‹time_unit=", {"time_unit": "min"}, 30, 2),
        ("time\tx\n0\t1,250\n1\t2,500\n", "‹decimal=", {"decimal": "point"}, 1, 2500),
        ("time;x\n0;1.250\n1;2.500\n", "‹decimal=", {"decimal": "point"}, 1, 2.5),
        ("time,x\n0,1,5\n1,2,5\n", "‹decimal=", {"decimal": "point"}, 1, 2),
        ("Kraft\n1,5\n2,5\n", "‹decimal=", {"decimal": "comma", "interval": 1}, 1, 2.5),
        ("time;x\n33,692;1.5\n33,702;2\n", "‹decimal=", {"decimal": "comma"}, 33.702, 2),
        ("Time (Samples),x\n0,1\n1,2\n", "‹time_unit=", {"time_unit": "2ms"}, 0.002, 2),
        ("a,b\n5,1\n3,2\n4,3\n", "‹time=", {"time": "B"}, 3, 4),
        ("force\n5\n3\n4\n", "‹interval=", {"interval": "2 ms"}, 0.004, 4),
        ("sample,force\n0,5\n1,3\n2,4\n", "‹interval=", {"interval": 0.5}, 1, 4),
        ("Travel (mm),Load (N)\n0,5\n1,7\n", "‹time=", {"time": 1, "time_unit": "0.5us"}, 5e-7, 7),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(text, flag, options, last_time, last_value):
    with pytest.raises(InputError, match=f"log.csv.*{flag}"):
        read_text(text)
    recording = read_text(text, **options)
    assert (recording.time[-1], recording.channels[0].values[-1]) == pytest.approx((last_time, last_value))


@pytest.mark.parametrize(
    "cells",
    [
        ["1.234,5", "-2,25"],
        ["1\xa0234,5", "−2,25"],
        ["1'234.5", "2.25-"],
        ["1,234.5", "(2.25)"],
        ["１２３４.５", "-225D-2"],
    ],
)
def test_numbers_as_people_write_them(cells):
    recording = read_text(f"time;x\n0;{cells[0]}\n1;{cells[1]}\n")
    assert recording.channels[0].values.tolist() == [1234.5, -2.25]


@pytest.mark.parametrize("spoilt", ["", "RESET\n", "\n", "9000.5,,\n", "9000.5,oops,3\n"])
@pytest.mark.parametrize(("separator", "mark", "end"), [(",", ".", "\n"), (";", ",", "\r\n")])
def test_a_long_file_reads_like_a_short_one(spoilt, separator, mark, end, monkeypatch):
    lines = [f"{i}.25,{i % 7}.5,{-i}\n" for i in range(20_000)]
    lines.insert(9001, spoilt)
    text = "Bench µ\n\nt (ms),x (mm),n\n" + "".join(lines)
    Path("long.csv").write_bytes(text.replace(",", separator).replace(".", mark).replace("\n", end).encode())
    quick = read("long.csv")
    monkeypatch.setattr("logs.readers.delimited._read_plain", lambda *_: None)
    careful = read("long.csv")
    assert quick.to_table().equals(careful.to_table(), check_metadata=True)
    assert quick.notes == careful.notes
    assert (quick.time[-1], len(quick.time)) == (19.99925, 20_000 + spoilt.startswith("9000"))


def test_a_scopes_raw_counts_are_not_called_volts():
    found = read_text(
        "Source,CH1,\nVertical Units,V,\nSampling Period,0.5,\nWaveform Data,\n" + rows("{ms},")
    )
    assert found.channels[0].unit is None and "raw counts" in found.notes[-1]


def test_a_last_row_that_may_be_an_unlabelled_total_is_named():
    found = read_text("t (s),x\n" + "".join(f"{i},1.5\n" for i in range(20)) + "190,30\n")
    assert "line 22 is far beyond" in found.notes[0]


def test_a_choice_between_two_times_is_said():
    found = read_text("Time,Rise time (ms),x\n" + rows("{t},{n},{y}"))
    assert "Give ‹time=› for another" in found.notes[0]


def test_a_late_change_in_a_plain_table_is_not_missed():
    samples = [f"{i / 100},{i}.5" for i in range(600)]
    samples[400:400] = ["RANGE CHANGED", "3.995,OVER"]
    found = read_text("t (s),x\n" + "\n".join(samples) + "\nTotal,9\n")
    assert len(found.time) == 601 and found.channels[0].over_range.sum() == 1


@pytest.mark.parametrize("headings", ["Hour,Minute,Second", "h,m,s", "HH,MM,SS", "hr,min,sec"])
@pytest.mark.parametrize("step", [1, 61, 600])
def test_a_clock_in_three_columns_is_refused(headings, step):
    times = range(36_050, 36_050 + 30 * step, step)
    text = f"{headings},x\n" + "".join(f"{t // 3600},{t // 60 % 60},{t % 60},1.5\n" for t in times)
    with pytest.raises(InputError, match=r"split over the columns.*‹interval="):
        read_text(text)
    assert read_text(text, interval=step).time[-1] == 29 * step


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("Hour,Minute,Second,x", "10,15,{t},{y}"),
        ("Minutes,Seconds,x", "0.0{i},{t},{y}"),
        ("mm,s,x", "{i},{t},{y}"),
        ("time (s),Hour,Minute,x", "{t},{i},0,{y}"),
    ],
)
def test_a_column_that_holds_the_whole_time_is_read_beside_a_clocks_fields(headings, row):
    assert read_text(f"{headings}\n{rows(row)}").time.tolist() == TIME
