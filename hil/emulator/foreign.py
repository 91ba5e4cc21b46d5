"""What a second program on the bench might send: one command that changes something a measurement can rest on."""

from collections.abc import Iterator

from hil.emulator.scpi_twin import ScpiTwin
from hil.emulator.twin import Twin
from hil.emulator.twins.generator_base import GeneratorTwin
from hil.emulator.twins.keithley_2400 import Smu2400
from hil.emulator.twins.keysight_34461a import Meter34461A
from hil.emulator.twins.keysight_34970a import Switch34970A
from hil.emulator.twins.scope_base import ScopeTwin
from hil.emulator.twins.supply_base import SupplyTwin

Change = tuple[int | None, str]  # the channel, if it is about one, and the command


def foreign_commands(twin: Twin) -> list[Change]:
    """Return the choices for a twin as it is set just now; none for a model that is not known here."""
    if not type(twin).__module__.startswith("hil.emulator.twins."):
        return []
    changes = list(_changes(twin))
    if not isinstance(twin, ScpiTwin):
        return changes
    return [(channel, f"{command}\n") for channel, command in (*changes, (None, "*RST"))] if changes else []


def _changes(twin: Twin) -> Iterator[Change]:
    if isinstance(twin, SupplyTwin):
        yield from _of_supply(twin)
    elif isinstance(twin, GeneratorTwin):
        yield from _of_generator(twin)
    elif isinstance(twin, ScopeTwin):
        yield from _of_scope(twin)
    elif isinstance(twin, Smu2400):
        function = ("VOLT", "CURR")[twin.sourcing]
        level = twin.levels[twin.sourcing] * 0.9 or (0.1, 1e-6)[twin.sourcing]
        yield from (
            (1, each) for each in (f":SOUR:{function} {level:g}", ":SENS:CURR:NPLC 0.01", ":OUTP OFF")
        )
    elif isinstance(twin, Meter34461A):
        yield from ((1, f":SENS:VOLT:DC:{each}") for each in ("RANG 1000", "NPLC 0.02", "IMP:AUTO OFF"))
    elif isinstance(twin, Switch34970A):
        yield from ((None, f":ROUT:OPEN (@{relay})") for relay in sorted(twin.closed) or [111])


def _of_supply(twin: SupplyTwin) -> Iterator[Change]:
    for n in twin.outputs_on() or twin.outputs:
        volts = twin.outputs[n].volts * 0.93 or 0.2
        if twin.model == "KA3005P":
            commands = (f"VSET1:{volts:05.2f}", "ISET1:0.002", "OUT0")
        elif twin.model == "E36312A":
            commands = (f":VOLT {volts:.3f},(@{n})", f":CURR 0.002,(@{n})", f":OUTP 0,(@{n})")
        else:
            commands = (f":SOUR{n}:VOLT {volts:.2f}", f":SOUR{n}:CURR 0.002", f":OUTP CH{n},OFF")
        yield from ((n, each) for each in commands)


def _of_generator(twin: GeneratorTwin) -> Iterator[Change]:
    for n in twin.outputs_on() or twin.channels:
        channel = twin.channels[n]
        offset = f"{channel.offset * 0.8 or 0.1:.3f}"
        amplitude, frequency = f"{max(0.002, channel.amplitude * 0.7):.3f}", f"{channel.frequency * 0.8:g}"
        if twin.model.startswith("SDG"):
            waves = (f"OFST,{offset}", f"AMP,{amplitude}", f"FRQ,{frequency}", "WVTP,RAMP")
            commands = [*(f"C{n}:BSWV {each}" for each in waves), f"C{n}:OUTP LOAD,50", f"C{n}:OUTP OFF"]
        else:
            waves = (f"VOLT:OFFS {offset}", f"VOLT {amplitude}", f"FREQ {frequency}", "FUNC RAMP")
            commands = [*(f":SOUR{n}:{each}" for each in waves), f":OUTP{n}:LOAD 50", f":OUTP{n} OFF"]
        yield from ((n, each) for each in commands)


def _of_scope(twin: ScopeTwin) -> Iterator[Change]:
    is_siglent = twin.model.startswith("SDS")
    for n in [n for n, each in twin.channels.items() if each.on] or [1]:
        channel = twin.channels[n]
        probe, scale = f"{channel.probe * 2:g}", f"{channel.scale * channel.probe * 2:.3g}"
        if is_siglent:
            commands = [f"C{n}:{each}" for each in (f"ATTN {probe}", f"VDIV {scale}", "CPL A1M", "OFST 0")]
        else:
            commands = [
                f":CHAN{n}:{each}" for each in (f"PROB {probe}", f"SCAL {scale}", "COUP AC", "OFFS 0")
            ]
        yield from ((n, each) for each in commands)
    yield None, "TDIV 1e-3" if is_siglent else ":TIM:SCAL 1e-3"
    yield None, "C1:TRSL NEG" if is_siglent else ":TRIG:EDGE:SLOP NEG"
