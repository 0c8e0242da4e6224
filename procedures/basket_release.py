"""The agi-basket release experiment (Bair, 1974)."""

from dataclasses import dataclass

from drivers.roles.actuators import Switch
from drivers.roles.oscilloscope import Oscilloscope
from drivers.roles.sensors import StreamingTransducer
from models.comparison import Theory
from models.inputs import given
from models.quantity import Quantity
from procedures.engine.definition import procedure
from procedures.engine.run import Run
from procedures.release.calibration import Potentiometer, calibrate
from procedures.release.capture import Releaser
from procedures.release.recorder import recorder_for
from procedures.release.results import misfit, report

_GRAVITY = 9.80665


@dataclass(frozen=True)
class Release:
    torque: float = given("66.2 in*lbf", "Of the hung weight", above=0)
    torque_uncertainty: float = given("0.5 %", "Standard uncertainty of the torque", at_least=0, at_most=0.2)
    pulley_radius: float = given("3.31 in", "At which the weight pulls", above=0)
    duration: float = given("0.7 s", "Of the record", at_least=0.05, at_most=60)
    swing: float = given("70 deg", "Expected within the record; sets the first range", at_least="0.1 deg")
    repeats: int = given(1, "Releases", at_least=1, at_most=20)
    gain_uncertainty: float = given(
        "0.5 %", "Of one range of the scope against another", at_least=0, at_most=0.2
    )
    max_residual: float = given("0.25 %", "Limit on the smoothed residual, as a share of the swing", above=0)


def published_basket(p: Release) -> Theory:
    return Theory(
        "basket-release",
        {"torque": p.torque, "weight": p.torque / p.pulley_radius},
        tolerance={"angle": 0.03},
        free=["inertia", "damping", "contents_inertia", "zero", "delay"],
        uncertainty={"torque": p.torque * p.torque_uncertainty},
        table="capture",
        signal="angle",
    )


@procedure(sim_bench="basket-release", theory=published_basket)
def basket_release(
    run: Run,
    catch: Switch,
    scope: Oscilloscope | None,
    transducer: StreamingTransducer | None,
    p: Release,
    potentiometer: Potentiometer,
) -> None:
    """Release the basket under constant torque and identify its inertia and damping.

    The potentiometer on its shaft is read by the scope or, if the bench has none, by the transducer.
    """
    recorder = recorder_for(run, scope, transducer, potentiometer.supply)
    with run.step("calibrate"):
        calibration = calibrate(run, recorder, potentiometer)
        linearity = Quantity(calibration.linearity, shown="%")
        run.check("linearity", linearity, at_most=potentiometer.max_linearity)

    releaser = Releaser(run, recorder, catch, calibration, p.torque, p.duration, p.swing)
    capture = run.table("capture", angle="rad", voltage="V", release=int)
    gain_uncertainty = p.gain_uncertainty if recorder.has_ranges else 0.0
    for release in range(1, p.repeats + 1):
        with run.step(f"release {release} of {p.repeats}" if p.repeats > 1 else "release"):
            trace = releaser.capture()
            angle = calibration.angle(trace.volts)
            capture.append(time=trace.time, angle=angle, voltage=trace.volts, release=release)
        if release in (1, p.repeats):  # the first too, so that a run that ends early can still be refitted
            with run.step("fit"):
                fits = run.fit(
                    "capture",
                    "release",
                    "angle",
                    repeats="release" if p.repeats > 1 else None,
                    signal_error=calibration.error(angle.min(), angle.max(), gain_uncertainty),
                    torque=Quantity(p.torque, "N*m", uncertainty=p.torque * p.torque_uncertainty),
                    weight_inertia=Quantity(p.torque * p.pulley_radius / _GRAVITY, "kg*m^2"),  # m r²
                )

    best = report(run, fits)
    run.check("fit_residual", misfit(run, best), at_most=p.max_residual)
