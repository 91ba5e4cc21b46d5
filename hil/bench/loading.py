"""Reads a bench file, and checks it against the drivers before anything is opened."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from hil.basics.errors import UsageError, nearest
from hil.bench.file import BenchFile, Lead
from hil.bench.wiring import SOURCE_ROLES, Wire, wire
from hil.files.text import read_text
from hil.files.tomlfile import LARGEST_FILE, parse_toml
from instruments import catalog
from instruments.errors import InstrumentError
from instruments.roles import Source, Supply, Switch


@dataclass(frozen=True)
class LoadedBench:
    name: str
    text: str
    file: BenchFile
    is_builtin: bool  # one of the plan's own, which only ever runs on the emulator


def read_bench(path: Path) -> LoadedBench:
    """Read a bench file with no regard to a plan."""
    text = read_text(path, max_bytes=LARGEST_FILE)
    file = parse_toml(text, str(path), BenchFile)
    try:
        file = _with_known_models(file)
    except (ValueError, InstrumentError) as error:
        raise UsageError(f"{path}: {error}") from error
    refuse(path, _instrument_problems(file))
    return LoadedBench(str(path), text, file, is_builtin=False)


def require_addresses(bench: LoadedBench) -> None:
    used = Counter(entry.address.upper() for entry in bench.file.instruments.values())
    for name, entry in bench.file.instruments.items():
        if not entry.address:
            raise UsageError(
                f"{bench.name}: instruments, {name}, address: is blank. Fill it in, or rehearse with --emulate."
            )
        if used[entry.address.upper()] > 1:
            raise UsageError(f"{bench.name}: instruments, {name}, address: {entry.address} is given twice")


def stated_voltage_range(file: BenchFile, lead: Lead) -> tuple[float, float]:
    """Return a source's range by its model in the file; with none named, the widest of any for its role."""
    entry = file.instruments[lead.instrument]
    ranges = [
        driver.voltage_range(model, lead.channel)
        for model, driver in catalog.models(entry.role).items()
        if entry.model in ("", model) and issubclass(driver, Source) and lead.channel <= driver.models[model]
    ]
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def stated_can_read_current(file: BenchFile, lead: Lead) -> bool:
    """Return whether a source reads its current, by its model in the file; with none named, whether any does."""
    entry = file.instruments[lead.instrument]
    return entry.role == "smu" or any(
        driver.can_read_current(model, lead.channel)
        for model, driver in catalog.models(entry.role).items()
        if entry.model in ("", model) and issubclass(driver, Supply) and lead.channel <= driver.models[model]
    )


def stated_wiring(file: BenchFile) -> Wire:
    """Return what meets needs by the models that the file names, with no instrument at hand."""
    return lambda needs: wire(
        file, needs, partial(stated_voltage_range, file), partial(stated_can_read_current, file)
    )


def refuse(path: Path, problems: Iterator[str]) -> None:
    if found := list(problems):
        raise UsageError("\n".join(f"{path}: {each}" for each in found[:5]))


def _with_known_models(file: BenchFile) -> BenchFile:
    """Spell each model as its driver does."""
    entries = dict(file.instruments)
    for name, entry in entries.items():
        if entry.model:
            known = {"".join(model.upper().split()): model for model in catalog.models(entry.role)}
            spelled = known.get("".join(entry.model.upper().split()))
            if spelled is None:
                hint = nearest(entry.model, known.values())
                raise ValueError(
                    f"instruments, {name}, model: no driver knows the {entry.role} '{entry.model}'. {hint}"
                )
            entries[name] = entry.model_copy(update={"model": spelled})
    return file.model_copy(update={"instruments": entries})


def _instrument_problems(file: BenchFile) -> Iterator[str]:
    for index, lead in enumerate(file.leads):
        place = f"leads, entry {index + 1}"
        entry = file.instruments.get(lead.instrument)
        if entry is None:
            yield f"{place}: there is no instrument '{lead.instrument}'. {nearest(lead.instrument, file.instruments)}"
            continue
        models = catalog.models(entry.role)
        channels = max(driver.models[model] for model, driver in models.items() if entry.model in ("", model))
        if entry.role in ("switch", "chamber"):
            yield f"{place}: a {entry.role} has no leads"
        elif lead.channel > channels:
            yield f"{place}: the {entry.model or entry.role} has no channel {lead.channel}"
        if lead.name in (other.name for other in file.leads[:index]):
            yield f"{place}: {lead.name} has a lead already"
        if lead.probe != 1 and entry.role in SOURCE_ROLES:
            yield f"{place}: a source cannot have a probe factor"
    relays = [relay for lead in file.leads for relay in lead.relays.values()]
    relays += [each.relay for each in file.components if each.relay]
    switches = {name: entry for name, entry in file.instruments.items() if entry.role == "switch"}
    for relay, uses in Counter(relays).items():
        if relay.switch not in switches:
            yield f"relay {relay}: there is no switch '{relay.switch}'. {nearest(relay.switch, switches)}"
            continue
        model = switches[relay.switch].model
        driver = catalog.models("switch").get(model)
        if driver and issubclass(driver, Switch) and not driver.has_relay(model, relay.number):
            yield f"relay {relay}: the {model} has no relay {relay.number}"
        if uses > 1:
            yield f"relay {relay}: it is used {uses} times"
