"""The specimen on the bench: flexing it, watching its sag, and telling whether it has broken."""

import math
from contextlib import suppress
from dataclasses import asdict, dataclass

from drivers.errors import InstrumentError, SafetyFault
from drivers.roles.crank import CrankState, FatigueCrank
from drivers.roles.sensors import DisplacementTransducer
from models.quantity import Quantity
from procedures.engine.run import Run
from procedures.fatigue.count import CycleCount
from procedures.fatigue.creep import CreepTrend
from procedures.fatigue.plan import FatigueSettings, weight_text

_SAMPLE_PERIOD = 1.0  # the pace that a dial indicator allows


@dataclass
class _Datum:
    """Where the sag was when the load was hung. The break and the creep trend are measured from here."""

    sag: float = 0.0
    cycles: int = 0
    row: int = 0  # of `samples`
    warned: bool = False


class Specimen:
    def __init__(self, run: Run, crank: FatigueCrank, indicator: DisplacementTransducer, p: FatigueSettings):
        """Takes up whatever the run has logged already. Reads no instrument."""
        self._run, self._crank, self._indicator, self._p = run, crank, indicator, p
        self._samples = run.table(
            "samples",
            cycles=int,
            speed=("rad/s", "rpm"),
            sag=("m", "mm"),
            load="N",
            guard_closed=bool,
            estop_released=bool,
            weight_held=bool,
        )
        self._datum = _Datum(**run.checkpoint.get("datum", {}))
        self._trend = CreepTrend()
        self._sag = self._datum.sag  # the last that was logged
        self.count = CycleCount(run, crank, p.speed, self._restore_trend())
        self._expected_cycles = p.expected_cycles

    def needs_flexing(self, end: float) -> bool:
        return not self.count.broke and self.count.cycles < end

    def hang(self, load: float) -> None:
        """Have the operator put on this load, at a standstill."""
        hung = f"{weight_text(load)} and close the guard."
        if self.count.load is None:
            which = {"specimen": self._p.replay} if self._p.replay else {}
            self._run.ask(f"Mount the specimen, zero the indicator, hang {hung}", "mount", load=load, **which)
        else:
            self._run.ask(f"The crank stands still. Change the load to {hung}", "hang", load=load)
        if self._crank.look().weight_held:
            self._set_datum(self._indicator.read())
        self.count.set_load(load)

    def inspect(self) -> None:
        """At a standstill that nobody watched: take the turns from the counter, and look for a break."""
        if (load := self.count.load) is None or self.count.broke:
            return
        state, sag = self._observe()
        if not state.weight_held or self._has_fallen(sag):
            # The weight may only have been taken off for the night.
            self._run.ask(
                f"The weight is not where it was. If the specimen is whole, hang {weight_text(load)} "
                "and close the guard; if it has broken, leave the weight on its switch.",
                "hang",
                load=load,
            )
            state, sag = self._observe()
            moved = True
        else:
            moved = abs(sag - self._sag) > self._p.creep_limit / 2
        if moved and state.weight_held:
            self._run.event("info", "The sag has changed at rest, so the creep trend starts again.")
            self._set_datum(sag)
        self._end_sitting(state, sag)

    def flex(self, end: float) -> None:
        """Turn the crank until the count reaches `end`, the specimen breaks or a pause is asked for."""
        run, crank = self._run, self._crank
        self.count.open()
        beat = run.every(_SAMPLE_PERIOD)
        next(beat)  # a fresh poll, since a start may have to wait for the drive
        crank.run_until(self.count.turns_at(end), self._p.speed)
        for _ in beat:
            if not crank.active:
                break
            state, sag = crank.state, self._read_sag()
            if self._has_fallen(sag) or run.pause_requested:
                crank.set_speed(0)
            if state.weight_held and not self._has_fallen(sag):
                self.count.seen_whole(state.turns, turning=state.speed != 0)
                self._log(state, sag)
                self._watch_creep(sag)
        self._end_sitting(*self._observe())
        if crank.turns_at_drop is not None and not self.count.broke:
            raise SafetyFault("The weight's switch opened, but the weight still hangs. Check the switch.")

    def finish(self) -> None:
        """Once the bench is safe, however the run has ended."""
        try:
            if self.count.is_open and not self.count.broke:
                self._take_last_count()
        finally:
            self._record_results()
            self.count.close(complete=False)

    def _take_last_count(self) -> None:
        try:
            state = self._crank.look()
        except InstrumentError:
            self._run.event("info", "The counter is out of reach; a resume adds the last few turns.")
            return
        self.count.follow(state.turns)
        # With a dead indicator the switch alone can vouch for the specimen; it cannot condemn it.
        with suppress(InstrumentError):
            sag = self._read_sag()
            # A weight that was found down on a resume is the operator's to explain.
            if self._crank.turns_at_drop is not None or (state.weight_held and not self._has_fallen(sag)):
                self._end_sitting(state, sag)
            return
        if state.weight_held:
            self.count.seen_whole(state.turns, turning=False)
            self.count.close()

    def _end_sitting(self, state: CrankState, sag: float) -> None:
        """The crank stands still: close the count, as that of a break or of a whole specimen."""
        count = self.count
        if self._has_fallen(sag) and (count.cycles or count.is_open):
            count.record_break(weight_is_down=not state.weight_held)
            self._run.event("info", f"The specimen broke at {count.cycles:,} cycles.")
            if state.weight_held:
                self._run.warn(
                    "The sag shows a break, but the weight's switch did not. Look at the specimen."
                )
        elif state.weight_held:
            count.seen_whole(state.turns, turning=False)
        else:
            self._log(state, sag)
            raise SafetyFault(
                "The weight's switch is open, but the sag shows no break. Check the switch and its wiring."
            )
        self._record_results()
        count.close()
        self._log(state, sag)

    def _observe(self) -> tuple[CrankState, float]:
        state = self._crank.look()
        self.count.follow(state.turns)
        return state, self._read_sag()

    def _read_sag(self) -> float:
        sag = self._indicator.read()
        return self._indicator.read() if self._has_fallen(sag) else sag

    def _has_fallen(self, sag: float) -> bool:
        return abs(sag - self._datum.sag) > self._p.break_sag

    def _set_datum(self, sag: float) -> None:
        self._datum = _Datum(sag, self.count.cycles, self._samples.rows)
        self._trend, self._sag = CreepTrend(), sag
        self._run.save_checkpoint(datum=asdict(self._datum))

    def _log(self, state: CrankState, sag: float) -> None:
        cycles, self._sag = self.count.cycles, sag
        self._samples.append(
            cycles=cycles,
            speed=state.speed,
            sag=sag,
            load=self.count.load,
            guard_closed=state.guard_closed,
            estop_released=state.estop_released,
            weight_held=state.weight_held,
        )
        left = self._expected_cycles - cycles
        if 0 <= left < math.inf:
            self._run.progress(cycles / self._expected_cycles, left * math.tau / self._p.speed)
        else:
            self._run.progress(None)

    def _watch_creep(self, sag: float) -> None:
        datum = self._datum
        if (
            not datum.warned
            and abs(off := self._trend.departure(self.count.cycles - datum.cycles, sag)) > self._p.creep_limit
        ):
            self._run.warn(
                f"At {self.count.cycles:,} cycles the sag is {abs(off) * 1000:.2f} mm off its creep trend: "
                "the specimen may be near its break."
            )
            datum.warned = True
            self._run.save_checkpoint(datum=asdict(datum))

    def _restore_trend(self) -> tuple[float, int]:
        """Bring the creep trend up to date from the log, and return the last sample's time and count."""
        if not (rows := self._samples.rows):
            return 0.0, 0
        start = min(self._datum.row, rows - 1)
        logged = self._run.logged("samples", start)
        for batch in logged.slice(self._datum.row - start).to_batches(4096):
            for cycles, sag in zip(batch["cycles"].to_pylist(), batch["sag"].to_pylist(), strict=True):
                self._trend.departure(cycles - self._datum.cycles, sag)
                self._sag = sag
        return logged["time"][-1].as_py(), logged["cycles"][-1].as_py()

    def _record_results(self) -> None:
        run, count, p = self._run, self.count, self._p
        published = p.published_cycles if count.broke else None
        run.result("cycles", count.cycles, published=Quantity(published) if published else None)
        run.result("broke", count.broke)
        least, most = count.bounds
        if least != most:
            run.result("cycles_at_least", least)
            run.result("cycles_at_most", most)
        hours = "h" if count.running_time > 3600 else None
        run.result("running_time", Quantity(count.running_time, "s", shown=hours))
        if p.required_cycles:
            run.result("margin", count.cycles / p.required_cycles)
