"""The fatigue crank, made of a drive, a counter, and a module with the interlocks and the enable relay."""

import math
from contextlib import suppress

from drivers.clock import Clock
from drivers.common.crank_pace import Pace
from drivers.common.link_errors import LINK_ERRORS, ErrorTolerance
from drivers.common.plain_drive import PlainDrive
from drivers.driver import Driver
from drivers.errors import BadReply, InstrumentError, SafetyFault
from drivers.roles.actuators import Actuator, MotorController
from drivers.roles.crank import CrankState, InterlockModule, RampedDrive, TurnCounter
from models.errors import InputError
from models.inputs import given
from models.quantity import Quantity

_TURN = 2 * math.pi
_CRAWL = 0.4  # turns a second: under one turn in a poll, or in the watchdog's time
_COUNT_PERIOD, _FEED_PERIOD = 0.9, 0.4

_Contacts = tuple[bool, tuple[bool, ...]]  # the relay, and the inputs


class Crank(Driver):
    """A drive, a counter and a relay module that turn a crank. Each input is energised when all is well."""

    def __init__(
        self,
        clock: Clock,
        drive: MotorController,
        counter: TurnCounter,
        io: InterlockModule,
        guard_input: int = given(1, "Energised while the guard is closed", at_least=1),
        estop_input: int = given(2, "Energised while the e-stop is released", at_least=1),
        weight_input: int = given(3, "Energised while the weight is off its switch", at_least=1),
        coast_time: float = given("3 s", "Longest that the crank coasts without power", above=0, at_most=30),
        ramp_time: float = given(
            "3 s", "Longest ramp, if the drive's driver does not tell", above=0, at_most=30
        ),
        drive_timeout: float = given("2 s", "The drive's time-out, if its driver does not tell", above=0),
    ) -> None:
        if len({guard_input, estop_input, weight_input}) < 3:
            raise InputError("guard_input, estop_input and weight_input must be three different inputs.")
        if getattr(io, "relay", True) is None:  # a module that can also be set up as a mere input
            raise InputError("needs the relay that enables the drive. Give its io section relay = 1 to 4.")
        if not isinstance(drive, RampedDrive):
            drive = PlainDrive(drive, clock, ramp_time, drive_timeout)
        self.active = False
        self.state = CrankState(0, 0.0, False, False, False)
        self.turns_at_drop: int | None = None
        self.run_on = drive.silence_limit + max(drive.ramp_down, coast_time)
        self._drive: RampedDrive = drive
        self._clock, self._counter, self._io = clock, counter, io
        self._inputs = (guard_input, estop_input, weight_input)
        self._time_to_rest = drive.ramp_down + coast_time + 2
        # From `remaining / horizon` turns a second, not even a computer that dies overruns the target.
        self._horizon = drive.silence_limit + max(drive.ramp_down, coast_time) / 2
        self._last_turn_time = math.sqrt(coast_time / 2)  # of a coast from 240 rpm
        self._pace = Pace()
        self._attempt = ErrorTolerance(clock).attempt
        self._is_armed = False
        self._io_answers = True
        self._contacts: _Contacts | None = None
        self._switches = (False, False, False)
        self._turns = 0
        self._speed = 0.0  # what is wanted, in turns a second; 0 once the stop has been sent
        self._target: int | None = None
        self._is_near = self._stands_still = False
        self._counted_at = self._fed_at = self._moved_at = self._stopped_at = -math.inf

    @property
    def watchdog(self) -> float | None:
        limits = [part.watchdog for part in (self._drive, self._io) if self._is_armed]
        return min(filter(None, limits), default=None)

    def connect(self) -> str:
        return "Fatigue crank"

    def readings(self) -> dict[str, Quantity]:
        state = self.state if self.active else self.look()  # the control loop is reading a crank that turns
        shown = {name: Quantity(value) for name, value in state._asdict().items()}
        return shown | {"speed": Quantity(state.speed, "rad/s", shown="rpm")}

    def settings(self) -> dict[str, str]:
        self.look()
        meanings = {"guard": "closed", "e-stop": "released", "weight": "off its switch"}
        return {"polarity": getattr(self._io, "polarity", "as its driver reads it")} | {
            name: f"input {number} must be energised while it is {meaning}; it is {'' if on else 'not '}now"
            for (name, meaning), number, on in zip(
                meanings.items(), self._inputs, self._switches, strict=True
            )
        }

    def look(self) -> CrankState:
        if self.active:
            self._counted_at = -math.inf
            self.keep_alive()
        else:
            self._turns = self._read_turns()
            self._read_contacts()
            self._publish()
        return self.state

    def loaded_turns(self) -> int:
        return self._counter.count(1)

    def speed(self) -> float:
        """The drive's output, calibrated against the counter."""
        return self._drive.speed() * self._pace.gain

    def set_speed(self, speed: float) -> None:
        self.run_until(None, speed)

    def run_until(self, turns: int | None, speed: float) -> None:
        if not speed:
            self._stop()
            return
        if not self._is_armed:
            self._counter.start_counting()
            self._drive.arm()
            self._is_armed = True
        self._drive.require_reachable(speed)
        if turns is not None:
            self._require_crawl(math.copysign(min(abs(speed), _TURN * _CRAWL), speed))
        if not self._speed:
            self._enable()
        self._speed, self._target = speed / _TURN, turns
        self._pace.change(self._clock.now(), abs(self._speed), self._drive.ramp_up, self._drive.ramp_down)
        self._steer()
        if (timeout := self.watchdog or 0.0) > self._drive.silence_limit:  # then `run_on` is too short
            self.make_safe()
            raise InputError(f"The crank's time-out is {timeout:g} s. Give that as its drive_timeout.")

    def keep_alive(self) -> None:
        if not self._is_armed:
            return
        now = self._clock.now()
        if now - self._fed_at > _FEED_PERIOD:
            self._fed_at = now
            with suppress(*LINK_ERRORS):  # reading the contacts reports that
                self._io.keep_alive()
        turns = None
        if self._is_near or now - self._counted_at > _COUNT_PERIOD:
            turns = self._attempt(self._read_turns)
        counted_at = self._clock.now()
        self._io_answers = self._attempt(self._read_contacts) is not None
        if self.active and self._io_answers:
            self._obey_interlocks()
        self._drive.keep_alive()
        if turns is not None:
            self._counted_at = now
            self._follow(turns, counted_at, counted_at - now)
        if self._io_answers:
            self._publish()

    def make_safe(self) -> None:
        """Each of the two ways is enough. One whose link is failing goes last."""
        self._speed = 0.0
        stops = [self._io.make_safe, self._drive.make_safe]
        for stop in stops if self._io_answers else reversed(stops):
            with suppress(Exception):  # confirming is what counts
                stop()

    def confirm_safe(self) -> None:
        """A standstill needs the drive's word, or else an open relay and the counter's."""
        silent: dict[Actuator, InstrumentError] = {}
        refusals = []
        for part in (self._io, self._drive):
            try:
                part.confirm_safe()
            except LINK_ERRORS as error:
                silent[part] = error
            except InstrumentError as error:
                refusals.append(error)
        self._is_armed = False
        if refusals or len(silent) == 2:
            raise refusals[0] if refusals else silent[self._drive]
        try:
            self._await_standstill()
        except LINK_ERRORS:
            if self._drive in silent:
                raise
            self._clock.sleep(self._time_to_rest)
        self.active = self._is_near = False
        self._drive.output_speed = 0.0

    def _require_crawl(self, crawl: float) -> None:
        """A drive that cannot come near this speed would overrun the count, or never reach it."""
        try:
            if abs(self._drive.nearest_speed(crawl) / crawl - 1) > 0.3:
                self._drive.require_reachable(crawl)
        except InputError as error:
            raise InputError(f"The crank must slow down to stop at an exact count. {error}") from None

    def _enable(self) -> None:
        if not self.active:
            self.look()
            self._pace.start(self._clock.now())
        self._require_interlocks()
        if not self.state.weight_held:
            raise SafetyFault("The weight lies on its switch. Hang it clear, or check the switch's wiring.")
        self.active, self._stands_still, self.turns_at_drop = True, False, None
        self._io.keep_alive()
        self._io.set(True)

    def _stop(self) -> None:
        """Along the ramp. The relay opens once the crank stands still."""
        if self._speed:
            self._drive.make_safe()
            self._speed, self._is_near = 0.0, True
            self._stopped_at = self._moved_at = self._clock.now()

    def _steer(self) -> None:
        speed = abs(self._speed)
        if self._target is not None:
            if (remaining := self._target - self._turns) <= 0:
                self._stop()
                return
            self._is_near = remaining < speed * (self._horizon + 2.5) + 2
            speed = min(speed, max((remaining - 1) / self._horizon, _CRAWL))
        else:
            self._is_near = False
        trimmed = self._drive.nearest_speed(_TURN * speed / self._pace.gain)
        if speed < abs(self._speed):  # a band that the drive skips makes it slower still
            self._pace.slow_to(min(speed, trimmed * self._pace.gain / _TURN))
        self._drive.set_speed(math.copysign(trimmed, self._speed))

    def _follow(self, turns: int, now: float, reading_time: float) -> None:
        made, self._turns = turns - self._turns, turns
        if not self.active:
            return
        if made < 0:
            raise SafetyFault("The counter has been reset, so some turns are unknown. Check its power.")
        if self._speed:
            driven = abs(self._drive.output_speed) / _TURN
            if problem := self._pace.problem(now, made, driven, reading_time):
                raise SafetyFault(problem)
            self._attempt(self._steer)  # what is lost is sent again at the next count
            return
        if made or self._drive.active:
            self._moved_at = now
            if now - self._stopped_at > self._time_to_rest:
                raise SafetyFault("The crank goes on turning after the stop. Check the drive's ramp-down.")
        elif now - self._moved_at >= self._last_turn_time:
            self._io.make_safe()
            self.active, self._is_near, self._stands_still = False, False, True

    def _obey_interlocks(self) -> None:
        self._require_interlocks()
        assert self._contacts is not None
        if not self._contacts[0]:
            raise SafetyFault("The enable relay has opened by itself. Check the relay module's power.")
        if not self._switches[2] and self.turns_at_drop is None:
            self._stop()
            self.turns_at_drop = self._attempt(self._read_turns)

    def _require_interlocks(self) -> None:
        guard_closed, estop_released, _ = self._switches
        if not estop_released:
            raise SafetyFault("The emergency stop is pressed. Release it once the bench is clear.")
        if not guard_closed:
            raise SafetyFault("The guard is open. Close it once the bench is clear.")

    def _read_turns(self) -> int:
        """A count that the crank cannot have reached is taken again: two replies may have been corrupt."""
        counts = [self._counter.count(0)]
        reach = 2 * abs(self._speed) * (self._clock.now() - self._counted_at) if self._speed else 0
        while not 0 <= counts[-1] - self._turns <= min(reach, 100) + 2 and len(counts) < 3:
            counts.append(self._counter.count(0))
        return counts[-1]

    def _read_contacts(self) -> _Contacts:
        """The replies may have no checksum, so a change is believed once it has been read three times."""
        votes = [self._ask_contacts()]
        if votes[0] != self._contacts:
            while votes.count(votes[-1]) < 3:
                if len(votes) == 7:
                    raise BadReply("The crank's interlock inputs keep changing. Check their wiring.")
                votes.append(self._ask_contacts())
            if max(self._inputs) > len(inputs := votes[-1][1]):
                raise InputError(
                    f"The crank's io has {len(inputs)} inputs. "
                    "Correct guard_input, estop_input or weight_input."
                )
            self._contacts = votes[-1]
            guard, estop, weight = (bool(inputs[number - 1]) for number in self._inputs)
            self._switches = (guard, estop, weight)
        return votes[-1]

    def _ask_contacts(self) -> _Contacts:
        relay_closed, inputs = self._io.read_contacts()
        return relay_closed, tuple(inputs)  # a copy, in case the driver reuses its list

    def _publish(self) -> None:
        self.state = CrankState(self._turns, self._drive.output_speed * self._pace.gain, *self._switches)

    def _await_standstill(self) -> None:
        """Without its enable the drive says that it has stopped while the crank still coasts."""
        if self._stands_still:
            return
        began = moved = self._clock.now()
        turns = self._counter.count(0)
        while (now := self._clock.now()) - moved < self._last_turn_time:
            if moved - began > self._time_to_rest:
                raise InstrumentError("The crank is still turning.")
            self._clock.sleep(0.1)
            if (latest := self._counter.count(0)) != turns:
                turns, moved = latest, now
        self._stands_still = True
