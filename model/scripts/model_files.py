"""The Pyomo model that a Python file states, with the data of its ``.dat`` files.

The file first runs as an import would. If that gives no model, it runs as a program, and is stopped
where it hands its model to a solver. So nothing that follows its own solve needs to work.
"""

from __future__ import annotations

import io
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.phrases import counted
from swarmgap.model.scripts.choosing import Refusal, built, choose, hook, is_abstract, is_model
from swarmgap.model.scripts.data_files import check_sets, load, place_in_data, reason_of
from swarmgap.model.scripts.origins import set_origin
from swarmgap.model.scripts.running import MODULE, contents, execute, place_in_code, script_module
from swarmgap.model.scripts.solves import Solve, Stop, Watch

_MAIN = "__main__"
_ASSIGNS_MODEL = re.compile(rb"^model\s*=[^\n#]*Model\(", re.MULTILINE)
_NAMES_A_SOLVER = re.compile(rb"Solver\w*Factory|\.solve\(")


def read_model(
    file: Path, name: str | None = None, data: Sequence[Path] = (), arguments: Sequence[str] = ()
) -> Any:
    """Run ``file``, and return its model, constructed.

    ``name`` picks a model, the function or class that builds one, or a solve by its number. The
    file sees ``arguments`` as its command line. Whatever it prints goes to standard error, and
    whatever goes wrong in it is an ``InputError``.
    """
    source = contents(file)
    for path in data:
        contents(path)
    as_program = _Reading(file, source, name, data, arguments, is_program=True)
    if arguments or (name and name.isdecimal()):
        return as_program.model()
    as_import = _Reading(file, source, name, data, arguments, is_program=False)
    try:
        return as_import.model()
    except InputError as error:
        has_block = as_import.has_run and _MAIN.encode() in source
        if not (has_block or as_import.watch.solves or _NAMES_A_SOLVER.search(source)):
            raise
        complaint = error
    try:
        return as_program.model()
    except InputError:
        if as_program.has_run and not as_program.watch.built:
            raise complaint from None
        raise


class _Reading:
    """One run of a file. ``has_run`` says that the file itself raised no error."""

    def __init__(
        self,
        file: Path,
        source: bytes,
        name: str | None,
        data: Sequence[Path],
        arguments: Sequence[str],
        is_program: bool,
    ) -> None:
        self._file, self._home, self._source = file, file.resolve(), source
        self._name, self._arguments, self._is_program = name, arguments, is_program
        self._data = {path: path.resolve() for path in data}
        self._found: dict[str, Any] = {}
        self._loading: Path | None = None
        self._exit: SystemExit | None = None
        self.watch = Watch(self._home, self._is_wanted if is_program else None)
        self.has_run = False

    def model(self) -> Any:
        log, module_name = io.StringIO(), _MAIN if self._is_program else MODULE
        try:
            with (
                LoggingIntercept(log, "pyomo"),
                # It is of no concern that the file's own solver is absent.
                LoggingIntercept(io.StringIO(), "pyomo.opt"),
                LoggingIntercept(io.StringIO(), "pyomo.solvers"),
                script_module(self._home, module_name, self._arguments) as module,
            ):
                self._found = vars(module)
                with self.watch.watching():
                    model, note = self._take(self._run(module))
                instance = self._instance(model)
                self.watch.restore_values()
        except Refusal as refusal:
            raise InputError(str(refusal)) from None
        except (Exception, SystemExit) as error:
            raise InputError(self._complaint(error, log.getvalue())) from None
        sys.stderr.write(log.getvalue())
        set_origin(instance, note)
        return instance

    def _run(self, module: Any) -> Solve | None:
        """Run the file to its end, or return the solve at which it ended."""
        watch = self.watch
        try:
            execute(self._source, module)
        except Stop:
            pass
        except (Exception, SystemExit) as error:
            solves = watch.solves
            if len(solves) == 1 and solves[0].error is error and self._is_wanted(1, solves[0]):
                watch.stopped, watch.solves = solves[0], []
            elif isinstance(error, SystemExit) and not error.code:
                self._exit = error
            elif watch.stopped is None:
                raise
        self.has_run, watch.stops_at = True, None
        return watch.stopped

    def _is_wanted(self, number: int, solve: Solve) -> bool:
        """Whether the file has come far enough at this solve."""
        name = self._name
        if name is None:
            return "model" in self._found or not _ASSIGNS_MODEL.search(self._source)
        if name.isdecimal():
            return number == int(name)
        named = self._found.get(name)
        is_builder = callable(named) and not is_model(named)
        return is_builder or is_abstract(named) or named is solve.model or solve.name == name

    def _take(self, solve: Solve | None) -> tuple[Any, str]:
        """The model, and a note that says which it is."""
        name, file, watch = self._name, self._file, self.watch
        is_number = name is not None and name.isdecimal()
        if solve and (is_number or (not self._data and name in (None, solve.name))):
            which = f"the model '{solve.name}'" if solve.name else "the model"
            return solve.model, (
                f"Took {which} from {file.name}, as {solve.place} passes it to a solver. The file "
                f"was stopped there. If it solves again, {file.name}:{len(watch.solves) + 2} takes "
                f"the model of its next solve.{self._stand_in_note()}"
            )
        if is_number:
            raise Refusal(
                f"{file} calls a solver {counted(len(watch.solves), 'time')}, so it has no solve "
                f"{name}. Count its solves from 1, or name the model."
            )
        is_global = any(map(is_model, self._found.values()))
        if self._is_program and name is None and not is_global and (only := self._only_built()):
            return only[0], f"Took the only model that {file.name} builds when it is run."
        try:
            name = choose(self._found, name, bool(self._data), file)
        except Refusal:
            if self._exit is not None and not is_global:
                raise self._exit from None
            raise
        model = built(self._found, name, file, self._source)
        which = f"'{name}'" if model is self._found[name] else f"that {name}() returns"
        return model, f"Took the model {which} from {file.name}.{self._course(solve)}"

    def _only_built(self) -> list[Any]:
        models = [
            model
            for model in self.watch.built
            if model.is_constructed() and any(model.component_map(pyo.Objective, active=True))
        ]
        if len(models) > 1:
            raise Refusal(
                f"{self._file} builds {len(models)} models, and solves none. Assign the one that "
                "you mean to the name model, outside any function."
            )
        return models

    def _course(self, stop: Solve | None) -> str:
        """Sentences on how far the file ran, for a model that was taken by its name."""
        if stop is not None:
            return (
                f" The file was stopped where {stop.place} calls a solver.{self._stand_in_note()}"
            )
        text = ""
        if not self._is_program and _MAIN.encode() in self._source:
            text = f" The file's {_MAIN} block did not run."
        if solves := self.watch.solves:
            text += (
                f" The file called a solver {counted(len(solves), 'time')}, and the model is as "
                f"the file left it. {self._file.name}:1 stops the file before its first solve, and "
                "takes the model of that."
            )
        return text + self._stand_in_note()

    def _stand_in_note(self) -> str:
        note = " The file's own solver failed, so swarmgap.exact made the earlier solves."
        return note * self.watch.has_stood_in

    def _instance(self, model: Any) -> Any:
        instance = model
        if not is_abstract(model) and self._data:
            raise Refusal(
                f"The model in {self._file} is concrete, so {next(iter(self._data))} would not be "
                "read. Leave it out, or state a pyo.AbstractModel."
            )
        if is_abstract(model):
            portal = hook(self._found, "pyomo_create_dataportal", model=model)
            portal = pyo.DataPortal() if portal is None else portal
            for path, resolved in self._data.items():
                self._loading = path
                load(portal, resolved, model)
            self._loading = None
            instance = model.create_instance(portal)
            if not self._data:
                check_sets(instance, self._file)
        hook(self._found, "pyomo_modify_instance", model=model, instance=instance)
        return instance

    def _complaint(self, error: BaseException, log: str) -> str:
        file, data = self._file, list(self._data)
        place = place_in_code(error, file, self._home)
        place = place or place_in_data(error, log, [self._loading] if self._loading else data)
        reason = reason_of(error, log, data)
        if isinstance(error, SystemExit):
            reason = f"the file exits ({error.code!r}) before it has a model."
        if isinstance(error, SystemExit | IndexError) and re.search(
            rb"argv|argparse", self._source
        ):
            reason += f' If it needs arguments, quote them with its name: "{file} ARGUMENTS".'
        return f"{place or file}: {reason}"
