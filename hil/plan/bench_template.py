"""The bench file that `hil init` writes for a user to fill in."""

import re

from hil.basics.errors import UsageError, nearest
from hil.plan.benches import builtin_benches, load_bench
from hil.plan.loading import Target
from instruments import catalog

_GUIDE = """\
# A bench for the {name}. Lines that start with # are comments.
#
#   1. Fill in each address. hil never guesses one and never scans for one.
#   2. Change the leads and components to what you have. `hil plan {part} --bench {file}` shows the wiring
#      and which rows it reaches.
#   3. Rehearse, with no instrument:  hil run {part} --bench {file} --emulate
#   4. With a good part fitted:       hil check {part} --bench {file}
#   5. Measure:                       hil run {part} --bench {file}
#
# An address is a VISA resource or a serial port:
#   "TCPIP::<host>::5555::SOCKET"  Rigol on the LAN       "TCPIP::<host>::INSTR"  VXI-11, best for Siglent
#   "TCPIP::<host>::5025::SOCKET"  Keysight on the LAN    "USB0::<vendor>::<product>::<serial>::INSTR"
#   "GPIB0::24::INSTR"                                    "COM3" or "/dev/ttyUSB0"
# An instrument can also have: calibration_due = 2027-06-30, timeout = "5 s", baud = 9600.
#
# A lead goes from a channel to a pin in one of three ways, and returns to ground:
#   pin = "AOUT"                        it stays there
#   by_hand = ["AOUT", "BOUT"]          hil turns the power off and asks you to move it
#   relays = {{ AOUT = "matrix:111" }}    through relays
# `probe` is a probe's or divider's factor, and `tolerance` that factor's (2 % if left out).
#
# A component goes from `pin` to ground, or to the pin in `to`. Write values as "80.6k" or "1000 pF"; a
# resistance of 0 is a wire. Its `tolerance` (1 % if left out) goes into the uncertainty.
#
# Cables and relays add capacitance to each pin. Measure it at the empty socket, and state it at the end of this file:
#   [fixture]
#   capacitance = "120 pF"
# That section also takes ground_offset (3 mV), lead_resistance (2 ohm) and leakage (1 Gohm), for the uncertainty.
#
# For a vendor's VISA library in place of pyvisa-py, add under `part`: visa_library = "@ivi"

"""


def bench_template(target: Target, part: str, like: str, file_name: str) -> str:
    benches = builtin_benches(target.plan)
    like = like or ("emulator-basic" if "emulator-basic" in benches else "emulator")
    if like not in benches:
        raise UsageError(f"{target.plan.name} has no bench '{like}' to start from. {nearest(like, benches)}")
    loaded = load_bench(target.plan, like)
    text = re.sub(r'(?m)^part = ".*"', f'part = "{target.name}"', loaded.text.replace("\r\n", "\n"))
    # Whether there is an enclosure around high voltage is for the user to say, never for a template.
    text = re.sub(
        r"(?m)^enclosure = true.*", "# enclosure = true  # only if an interlocked one keeps hands out", text
    )
    for entry in loaded.file.instruments.values():
        if entry.role != "switch":
            families = dict.fromkeys(
                next(iter(driver.models)) for driver in catalog.models(entry.role).values()
            )
            hint = f"# Any known {entry.role} is recognized. Name yours to insist on it, and to rehearse with it:\n"
            hint += f"# {', '.join(sorted(families))} and their siblings.\n"
            text = text.replace(f'\nmodel = "{entry.model}"', f'\n{hint}# model = "{entry.model}"')
    return _GUIDE.format(name=target.name, part=part, file=file_name) + text
