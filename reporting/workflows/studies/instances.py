"""From a study's instances to payloads for the workers, and to what identifies their results."""

from __future__ import annotations

import hashlib
import os
import pickle
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from swarmgap.heuristics.registry import Method
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.errors import InputError
from swarmgap.model.portfolios.sources import PATH_OPTIONS, load_model
from swarmgap.reporting.records.documents import Document
from swarmgap.reporting.workflows.core.describing import describe_context
from swarmgap.reporting.workflows.studies import keys
from swarmgap.reporting.workflows.studies.jobs import DetachedModel
from swarmgap.reporting.workflows.studies.plan import Instance, Plan


@dataclass(frozen=True, eq=False)
class LoadedInstance:
    """An instance whose payload waits in a file, so that memory holds one instance at a time.

    ``setups`` has, for each method's label, all that decides a run but its seed. That of a method
    known to be deterministic has the first seed too, so that one run stands for all.
    """

    instance: Instance
    context: Document
    setups: dict[str, Document]
    reference_inputs: Document
    payload_name: str
    _spool: IO[bytes]
    _place: int

    def run_inputs(self, label: str, seed: int) -> Document:
        return {"seed": seed} | self.setups[label]

    def seeds_to_run(self, label: str, seeds: range) -> range:
        return seeds[:1] if "seed" in self.setups[label] else seeds

    def payload(self) -> bytes:
        self._spool.seek(self._place)
        return bytes(pickle.load(self._spool))


def load(instance: Instance, plan: Plan, spool: IO[bytes]) -> LoadedInstance:
    """State and translate the model, which refuses bad data, options and unfit methods."""
    paths = [Path(path) for path in (instance.model, *instance.data) if path]
    if not paths:
        raise InputError('it has no data. Add data = "FILE" or model = "FILE.py", or pass --data.')
    compiled = CompiledModel.of(load_model(paths, instance.options))
    context = describe_context(compiled, None, {})
    searches = {spec.label: spec.search for spec in plan.methods}
    for search in searches.values():
        if isinstance(search, Method):
            search._check(compiled.form)
    payload = pickle.dumps((DetachedModel.copy_of(compiled), searches))
    try:
        place = spool.seek(0, os.SEEK_END)
        pickle.dump(payload, spool)
        spool.flush()
    except OSError as error:
        raise InputError(
            f"Cannot write a temporary file ({error.strerror}). Free some space, or set TMPDIR."
        ) from None

    model = keys.model_inputs(compiled)
    setups = {
        spec.label: keys.with_version(
            keys.run_setup(model, spec.search, instance.budget(spec)),
            spec.current_version or 1,
        )
        for spec in plan.methods
    }
    for label, search in searches.items():
        if isinstance(search, Method) and search._search.is_deterministic(compiled.form):
            setups[label]["seed"] = plan.seeds.start
    name = hashlib.sha256(payload).hexdigest()
    reference = keys.reference_inputs(model, plan.reference)
    return LoadedInstance(instance, context, setups, reference, name, spool, place)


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

    return [
        replace(
            each,
            model=each.model and str(folder / each.model),
            data=(str(data),) if replaces and not each.model else tuple(map(find, each.data)),
            options={k: find(v) if k in PATH_OPTIONS else v for k, v in each.options.items()},
        )
        for each in instances
    ]


def _relative(paths: Sequence[str]) -> list[str]:
    return [path for path in paths if not Path(path).is_absolute()]
