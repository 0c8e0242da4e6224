"""Drivers as a user writes them: only the members of a role, and nothing about stopping."""

import time

import rig


class Box(rig.Driver):
    """A sketch that holds one number: 'S 1.5' sets it and 'G' asks for it."""

    def __init__(self, link: rig.Link):
        self.link = link

    def connect(self):
        self._prefix = "S"  # so that no command works before this
        return f"box at {self._ask('G')}"

    def _ask(self, text):
        return self.link.query(f"{text}\n".encode(), lambda got: got.find(b"\n") + 1, float, timeout=1.0)

    def _put(self, value):
        self._ask(f"{self._prefix} {float(value)}")


class Relay(Box):
    def set(self, on):
        self._put(on)

    def is_on(self):
        return self._ask("G") != 0


class HangingRelay(Relay):
    def hang(self):
        time.sleep(600)


class Motor(Box):
    def set_speed(self, speed):
        self._put(speed)

    def speed(self):
        return self._ask("G")


class Servo(Motor):
    def position(self):
        return 0.0


class Crank(Motor):
    state, turns_at_drop, run_on = None, None, 1.0

    def look(self):
        return self.state

    def loaded_turns(self):
        return 0

    def run_until(self, turns, speed):
        self.set_speed(speed)


class Supply(Box):
    def switch_on(self, voltage, current_limit, duration):
        self._put(voltage)

    def switch_off(self):
        self._put(0)

    def output(self):
        volts = self._ask("G")
        return volts, volts / 24


class BlindRelay(Box):
    def set(self, on):
        self._put(on)


class EndlessSupply(Box):
    def switch_on(self, voltage, current_limit, duration):
        self._put(voltage)


class Contact(Box):
    def is_on(self):
        return self._ask("G") != 0


class ContactAsSwitch(Contact):
    def set(self, on):
        raise rig.InputError("This is an input.")


class Valve(Box):
    def open(self):
        self._put(1)


class Clamp(rig.Driver):
    """An instrument made of a part, which it does not think of stopping."""

    def __init__(self, relay: rig.Switch):
        self.relay = relay

    def is_on(self):
        return self.relay.is_on()


class JoggingMotor(Motor):
    def jog(self):
        self._put(3)


class PinRelay(Relay):
    active = 0  # the level of the pin that closes it


class LibraryRelay(rig.Driver):
    def __init__(self, pin: int = rig.given(1, "Its pin")):
        self.on = False

    def set(self, on):
        self.on = on

    def is_on(self):
        return self.on
