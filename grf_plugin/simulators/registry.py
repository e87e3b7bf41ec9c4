"""Finds simulators through pluggy, and prepares the one that is asked for."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import Annotated, Any, TypeAlias

import pluggy
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from grf_plugin.errors import GrfError, unknown
from grf_plugin.findings import warn
from grf_plugin.model.base import StrictSettings, key
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array
from grf_plugin.signatures import checked, settings_role
from grf_plugin.simulators import hook
from grf_plugin.simulators.hook import LocalAnisotropySampler, Sampler, Simulator


class SimulatorChoice(StrictSettings):
    """A simulator's name, with its options as further keys. `grf simulators` lists them."""

    model_config = ConfigDict(extra="allow")

    name: str = key("The simulator.", default="fft")

    def resolve(self) -> tuple[Simulator, BaseModel]:
        """The simulator, and its validated options."""
        simulator = registry().get(self.name)
        return simulator, simulator.options.model_validate(self.model_extra or {})


def _named(given: Any) -> Any:
    return {"name": given} if isinstance(given, str) else given


def _checked(choice: SimulatorChoice) -> SimulatorChoice:
    try:
        choice.resolve()
    except GrfError as error:
        raise ValueError(str(error)) from None
    return choice


CheckedChoice = Annotated[
    SimulatorChoice,
    BeforeValidator(_named, json_schema_input_type=str | SimulatorChoice),
    AfterValidator(_checked),
]
"""For use in settings, where a bad name or option is then reported with its key."""

SimulatorLike: TypeAlias = SimulatorChoice | Mapping[str, Any] | str


class Registry:
    """The installed simulators. A plugin that fails breaks only the jobs that ask for it."""

    def __init__(self) -> None:
        self.offers: dict[str, list[tuple[str, Simulator]]] = {}
        self.failures: dict[str, str] = {}
        for entry in entry_points(group=hook.PROJECT):
            try:
                self.add(entry.load(), entry.value)
            except (Exception, SystemExit) as error:
                self.failures[entry.name] = f"{type(error).__name__}: {error}"
                warn(f"plugin '{entry.name}' ({entry.value}) failed to load: {self.failures[entry.name]}")

    def add(self, plugin: object, origin: str) -> None:
        """Take in the simulators that a plugin offers."""
        # A manager for each plugin keeps one plugin's exception from hiding the others' answers.
        manager = pluggy.PluginManager(hook.PROJECT)
        manager.add_hookspecs(hook)
        manager.register(plugin)
        manager.check_pending()
        offered = [
            simulator
            for answer in manager.hook.grf_simulators()
            for simulator in ([answer] if isinstance(answer, Simulator) else answer)
        ]
        if not offered or not all(isinstance(simulator, Simulator) for simulator in offered):
            raise TypeError("it needs a @grf_plugin.hookimpl function grf_simulators that returns Simulators")
        for simulator in offered:
            offers = self.offers.setdefault(simulator.name.lower(), [])
            if all(simulator != other for _, other in offers):
                offers.append((origin, simulator))

    def get(self, name: str) -> Simulator:
        """The simulator of this name, or GrfError."""
        offers = self.offers.get(name.strip().lower())
        if not offers:
            broken = "".join(
                f". Plugin '{plugin}' failed to load ({why}); repair or reinstall it"
                for plugin, why in self.failures.items()
            )
            raise GrfError(unknown("simulator", name, sorted(self.offers)) + broken)
        if len(offers) > 1:
            origins = " and ".join(origin for origin, _ in offers)
            raise GrfError(f"two plugins offer a simulator named '{name}': {origins}. Uninstall one of them")
        return offers[0][1]


@functools.cache
def registry() -> Registry:
    """The process's one Registry, made on first use."""
    return Registry()


@checked(lattice=settings_role(Lattice, "shape"), variogram=settings_role(Variogram, "main_range"))
def prepare(
    lattice: Lattice | Mapping[str, Any],
    variogram: Variogram | Mapping[str, Any],
    simulator: SimulatorLike = "fft",
) -> Sampler:
    """Set up a simulator once, for any number of `draw(seed, realization)` calls.

    Args:
        lattice: A Lattice, or a mapping with its keys.
        variogram: A Variogram, or a mapping with its keys.
        simulator: A name, or a mapping with `name` and that simulator's options.

    Returns:
        A Sampler of arrays with mean 0 and variance 1. Its `error` is the largest error in correlation.
    """
    chosen, options = SimulatorChoice.model_validate(_named(simulator)).resolve()
    return chosen.prepare(Lattice.model_validate(lattice), Variogram.model_validate(variogram), options)


def prepare_local_anisotropy(
    lattice: Lattice, variogram: Variogram, azimuth: Array, choice: SimulatorChoice
) -> LocalAnisotropySampler:
    """As `prepare`, with geographic degrees that broadcast to the lattice in place of the variogram's azimuth."""
    simulator, options = choice.resolve()
    if simulator.prepare_turning is None:
        able = [name for name, offers in registry().offers.items() if offers[0][1].prepare_turning]
        raise GrfError(
            f"simulator {choice.name} cannot follow a local_azimuth. Use simulator: {' or '.join(sorted(able))}"
        )
    return simulator.prepare_turning(lattice, variogram, azimuth, options)
