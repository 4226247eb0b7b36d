"""The names of earlier releases, which go on working. Nothing in the project itself uses them.

A desktop program imports an old name as before. A device file, such as a user's stage, has its
imports rewritten on the way to a board or a simulator.
"""

import ast
import importlib
import sys
from collections.abc import Callable, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

# A package takes its modules along. After a colon stands a name within a module.
MOVED = {
    "beatkeeper.live": "beatkeeper.device",
    "beatkeeper.shim.filesystem:File": "beatkeeper.simulation.shim.released_file:File",
    "beatkeeper.simulation.bench:Bench": "beatkeeper.simulation.rig:Rig",
    "firmware.detect.beat_rhythm:Rhythm": "firmware.beats.timing:Timing",
    "firmware.detect.rhythm_network:weigh": "firmware.shock.released_network:weigh",
    "firmware.detect.rhythm_weights:WEIGHTS": "firmware.shock.weights:LAYERS",
    "firmware.late.session:Session": "firmware.late.measurement:Measurement",
    "firmware.session:Session": "firmware.system.released_session:ReleasedSession",
    "beatkeeper.alarm_words": "beatkeeper.device.alarm_words",
    "beatkeeper.benchmark": "beatkeeper.evaluation.cost",
    "beatkeeper.boards": "beatkeeper.device.boards",
    "beatkeeper.compact": "beatkeeper.image.compact",
    "beatkeeper.conformance": "beatkeeper.evaluation.conformance",
    "beatkeeper.destination": "beatkeeper.recording.destination",
    "beatkeeper.emulator": "beatkeeper.simulation.emulator",
    "beatkeeper.emulator.bytecode": "beatkeeper.image.bytecode",
    "beatkeeper.flashing": "beatkeeper.image.flashing",
    "beatkeeper.link": "beatkeeper.device.link",
    "beatkeeper.live.cable": "beatkeeper.device.cable",
    "beatkeeper.live.clock": "beatkeeper.device.clock",
    "beatkeeper.live.follower": "beatkeeper.device.follower",
    "beatkeeper.live.serial_cable": "beatkeeper.device.serial_cable",
    "beatkeeper.live.simulated_cable": "beatkeeper.simulation.simulated_cable",
    "beatkeeper.payload": "beatkeeper.device.payload",
    "beatkeeper.report.rhythm": "beatkeeper.report.intervals",
    "beatkeeper.sandbox": "beatkeeper.device.sandbox",
    "beatkeeper.scoring": "beatkeeper.evaluation.scoring",
    "beatkeeper.serial_port": "beatkeeper.device.serial_port",
    "beatkeeper.settings": "beatkeeper.device.settings",
    "beatkeeper.shim": "beatkeeper.simulation.shim",
    "beatkeeper.shrink": "beatkeeper.image.shrink",
    "beatkeeper.simulation.bench": "beatkeeper.simulation.rig",
    "beatkeeper.summary": "beatkeeper.device.summary",
    "beatkeeper.viper": "beatkeeper.device.viper",
    "firmware.alarm_conditions": "firmware.alarms.conditions",
    "firmware.alarms": "firmware.alarms.manager",
    "firmware.annunciator": "firmware.alarms.annunciator",
    "firmware.board": "firmware.system.board",
    "firmware.commands": "firmware.system.commands",
    "firmware.detect.beat_bands": "firmware.beats.bands",
    "firmware.detect.beat_channel": "firmware.beats.channel",
    "firmware.detect.beat_families": "firmware.ectopy.families",
    "firmware.detect.beat_finder": "firmware.beats.finder",
    "firmware.detect.beat_network": "firmware.beats.network",
    "firmware.detect.beat_rhythm": "firmware.beats.timing",
    "firmware.detect.beat_shape": "firmware.ectopy.shape",
    "firmware.detect.beat_templates": "firmware.ectopy.templates",
    "firmware.detect.beat_weights": "firmware.beats.weights",
    "firmware.detect.capture": "firmware.pace.capture",
    "firmware.detect.density": "firmware.shock.density",
    "firmware.detect.dual_rate": "firmware.shock.dual_rate",
    "firmware.detect.ectopy_network": "firmware.ectopy.network",
    "firmware.detect.ectopy_weights": "firmware.ectopy.weights",
    "firmware.detect.pace_filter": "firmware.pace.filter",
    "firmware.detect.pace_pulse": "firmware.pace.pulse",
    "firmware.detect.r_wave": "firmware.beats.r_wave",
    "firmware.detect.rate_meter": "firmware.dsp.rate_meter",
    "firmware.detect.rhythm": "firmware.shock.classifier",
    "firmware.detect.rhythm_features": "firmware.shock.features",
    "firmware.detect.rhythm_network": "firmware.shock.network",
    "firmware.detect.rhythm_weights": "firmware.shock.weights",
    "firmware.detect.runs": "firmware.alarms.runs",
    "firmware.detect.st_meter": "firmware.st.meter",
    "firmware.detect.verdict": "firmware.shock.verdict",
    "firmware.device": "firmware.system.device",
    "firmware.device_events": "firmware.core.device_events",
    "firmware.dsp.blanker": "firmware.pace.blanker",
    "firmware.front_end": "firmware.dsp.front_end",
    "firmware.heart_rate_broadcast": "firmware.system.heart_rate_broadcast",
    "firmware.history": "firmware.core.history",
    "firmware.late.session": "firmware.late.measurement",
    "firmware.link.events": "firmware.core.events",
    "firmware.outputs": "firmware.system.outputs",
    "firmware.ring": "firmware.core.ring",
    "firmware.scheduler": "firmware.core.scheduler",
    "firmware.self_test": "firmware.system.self_test",
    "firmware.session": "firmware.system.session",
    "firmware.settings": "firmware.core.settings",
    "firmware.settings_file": "firmware.system.settings_file",
    "firmware.stages.alarms": "firmware.alarms.stage",
    "firmware.stages.beats": "firmware.beats.stage",
    "firmware.stages.ectopy": "firmware.ectopy.stage",
    "firmware.stages.late_potentials": "firmware.late.stage",
    "firmware.stages.pace": "firmware.pace.stage",
    "firmware.stages.rate": "firmware.rate.stage",
    "firmware.stages.shock": "firmware.shock.stage",
    "firmware.stages.st": "firmware.st.stage",
    "firmware.stages.stage": "firmware.core.stage",
    "firmware.stages.trigger": "firmware.trigger.stage",
    "firmware.supervisor": "firmware.system.supervisor",
    "firmware.timebase": "firmware.core.timebase",
    "firmware.trigger": "firmware.trigger.machine",
}


def current_name(module: str) -> str:
    """Where a module is now. One that never moved keeps its name."""
    if module in MOVED:
        return MOVED[module]
    package, _, leaf = module.rpartition(".")
    return f"{current_name(package)}.{leaf}" if package.startswith("beatkeeper.") else module


def restore_names(old_name: str, module: ModuleType, load: Callable[[str], ModuleType]) -> None:
    """Give a module the names that it had as `old_name`."""
    for old, new in MOVED.items():
        home, _, name = old.partition(":")
        if name and home == old_name:
            new_home, _, new_name = new.partition(":")
            setattr(module, name, getattr(load(new_home), new_name))


def with_current_imports(source: str, root: Path) -> str:
    """A device file of the tree at `root`, with every line where it was."""
    lines = source.split("\n")
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module and not node.level:
            written = [(node.module, alias.name) for alias in node.names]
            current = [_current_import(*each, root) for each in written]
            if current != written:
                statements = (
                    f"from {module} import {name} as {alias.asname or alias.name}"
                    for (module, name), alias in zip(current, node.names, strict=True)
                )
                first, end = node.lineno - 1, node.end_lineno or node.lineno
                rewritten = lines[first][: node.col_offset] + "; ".join(statements)
                lines[first:end] = [rewritten.replace(" * as *", " *")] + [""] * (end - first - 1)
    return "\n".join(lines)


def _current_import(module: str, name: str, root: Path) -> tuple[str, str]:
    if f"{module}:{name}" in MOVED:
        home, _, new_name = MOVED[f"{module}:{name}"].partition(":")
        return home, new_name
    if f"{module}.{name}" in MOVED:
        package, _, leaf = MOVED[f"{module}.{name}"].rpartition(".")
        return package, leaf
    # `firmware.alarms` was a module and is now a package, with modules of its own.
    is_module = root.joinpath(*module.split("."), f"{name}.py").is_file()
    return (module if is_module else current_name(module)), name


class _OldModules(MetaPathFinder, Loader):
    def __init__(self) -> None:
        # `from old_package import leaf` looks for the leaf under the package's new name.
        self._old_names = {
            f"{current_name(old.rpartition('.')[0])}.{old.rpartition('.')[2]}": old for old in MOVED
        }

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        old_name = self._old_names.get(fullname, fullname)
        if fullname.startswith("beatkeeper.") and current_name(old_name) != fullname:
            return ModuleSpec(fullname, self, loader_state=old_name)
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        old_name = module.__spec__.loader_state
        sys.modules[module.__name__] = current = importlib.import_module(current_name(old_name))
        restore_names(old_name, current, importlib.import_module)


def install() -> None:
    # First, or a module of a moved package would be found there and loaded a second time.
    sys.meta_path.insert(0, _OldModules())
