"""Loads a study's instances, and pickles each one as a payload for the workers."""

from __future__ import annotations

import hashlib
import os
import pickle
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.errors import InputError
from swarmgap.model.portfolios.sources import MAYBE_PATH_OPTIONS, PATH_OPTIONS, load_model
from swarmgap.reporting.records.documents import Context
from swarmgap.reporting.records.study_store import ReferenceInputs, RunInputs
from swarmgap.reporting.workflows.core.describing import describe_context
from swarmgap.reporting.workflows.studies import keys
from swarmgap.reporting.workflows.studies.jobs import DetachedModel
from swarmgap.reporting.workflows.studies.plan import Instance, Plan


@dataclass(frozen=True, eq=False)
class LoadedInstance:
    """An instance whose payload is in a spool file, so that memory holds one instance at a time.

    ``method_inputs`` has, for each method's label, the inputs of its runs without the seed. For a
    method known to be deterministic they include the first seed, so that one run stands for all.
    """

    instance: Instance
    context: Context
    method_inputs: dict[str, RunInputs]
    reference_inputs: ReferenceInputs
    payload_hash: str
    _spool: IO[bytes]
    _offset: int

    def run_inputs(self, label: str, seed: int) -> RunInputs:
        return keys.with_seed(self.method_inputs[label], seed)

    def seeds_to_run(self, label: str, seeds: range) -> range:
        return seeds[:1] if "seed" in self.method_inputs[label] else seeds

    def payload(self) -> bytes:
        self._spool.seek(self._offset)
        return bytes(pickle.load(self._spool))

    def compiled(self) -> DetachedModel:
        compiled: DetachedModel = pickle.loads(self.payload())[0]
        return compiled

    def built_again(self) -> CompiledModel:
        """The instance with its Pyomo model, which the payload lacks and a user's solver needs."""
        compiled = _built(self.instance)
        if compiled.problem.original.fingerprint() != self.reference_inputs["model_hash"]:
            raise InputError(
                "its model differs each time that it is built, so the solver would get another "
                "one than the runs. Seed its random numbers."
            )
        return compiled


def _built(instance: Instance) -> CompiledModel:
    paths = [Path(path) for path in (instance.model, *instance.data) if path]
    if not paths:
        raise InputError('it has no data. Add data = "FILE" or model = "FILE.py", or pass --data.')
    return CompiledModel.of(load_model(paths, instance.options))


def load(instance: Instance, plan: Plan, spool: IO[bytes]) -> LoadedInstance:
    """Build and compile an instance's model. Bad data, options and unfit methods are refused."""
    compiled = _built(instance)
    context = describe_context(compiled, None, {})
    searches = {spec.label: spec.search for spec in plan.methods}
    deterministic = [k for k, search in searches.items() if search._is_deterministic(compiled.form)]
    payload = pickle.dumps((DetachedModel.copy_of(compiled), searches))
    try:
        offset = spool.seek(0, os.SEEK_END)
        pickle.dump(payload, spool)
        spool.flush()
    except OSError as error:
        raise InputError(
            f"Cannot write a temporary file ({error.strerror}). Free some space, or set TMPDIR."
        ) from None

    model = keys.model_inputs(compiled)
    method_inputs = {
        spec.label: keys.with_version(
            keys.method_inputs(model, spec.search, instance.budget(spec)),
            spec.current_version or 1,
        )
        for spec in plan.methods
    }
    for label in deterministic:
        method_inputs[label]["seed"] = plan.seeds.start
    name = hashlib.sha256(payload).hexdigest()
    reference = keys.reference_inputs(model, keys.reference_name(instance.reference))
    return LoadedInstance(instance, context, method_inputs, reference, name, spool, offset)


def locate(instances: Sequence[Instance], folder: Path, data: Path | None) -> list[Instance]:
    """Make paths start at ``folder``, or at ``data`` if that holds the files that they name.

    Any other ``data`` is itself the market data, in place of the one source that the study names.
    """
    sources = list(dict.fromkeys(each.data for each in instances if each.model is None))
    if data is not None and not data.exists():
        raise InputError(f"The data {data} does not exist. Check the path.")
    named = [path for each in instances for path in each.data]
    holds_files = data is not None and any((data / path).exists() for path in _relative(named))
    is_needless = data is not None and data.is_dir() and not sources and not named
    replaces = data is not None and not holds_files and not is_needless
    if replaces and len(sources) != 1:
        raise InputError(
            f"The study reads {', '.join(dict.fromkeys(named)) or 'no data'}, and {data} is no "
            "folder that holds any of it. Give that folder, or pick instances with --only."
        )

    def find(spelt: Any) -> Any:
        if not isinstance(spelt, str):
            return spelt
        path = os.path.expanduser(spelt)  # noqa: PTH111 (Path's raises for an unknown user)
        beside = folder / path
        if data is not None and holds_files and ((data / path).exists() or not beside.exists()):
            return str(data / path)
        return str(beside)

    def value_of(option: str, spelt: Any) -> Any:
        may_be_path = option in MAYBE_PATH_OPTIONS and isinstance(spelt, str)
        is_path = option in PATH_OPTIONS or (may_be_path and Path(find(spelt)).is_file())
        return find(spelt) if is_path else spelt

    return [
        replace(
            each,
            model=each.model and str(folder / each.model),
            data=(str(data),) if replaces and not each.model else tuple(map(find, each.data)),
            options={k: value_of(k, v) for k, v in each.options.items()},
        )
        for each in instances
    ]


def _relative(paths: Sequence[str]) -> list[str]:
    return [path for path in paths if not Path(path).is_absolute()]
