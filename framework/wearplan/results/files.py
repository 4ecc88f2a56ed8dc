"""What every result has in common: its JSON file and its tables."""

from __future__ import annotations

import json
from collections.abc import Iterable
from importlib import metadata
from typing import TYPE_CHECKING, Any, ClassVar, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, field_validator

from wearplan.errors import InputError
from wearplan.files.text import PathLike, write_text
from wearplan.plugins.base import Plugin
from wearplan.plugins.registry import Registry
from wearplan.spec.loading import spec_of_result
from wearplan.spec.schema import Spec

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


def as_it_was_solved(spec: dict[str, Any]) -> dict[str, Any]:
    """A stored spec names its `planning`, unless release 1 stored it, which knew only the totals."""
    time = spec.get("time")
    return (
        spec | {"time": time | {"planning": "totals", "scheduled": 1}}
        if isinstance(time, dict) and "planning" not in time
        else spec
    )


class Record(BaseModel):
    """A part of a result. Fields that a later release adds are passed over."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Result(Record):
    """The outcome of one command. Its fields are those of its JSON file."""

    described_as: ClassVar[str] = "a result"

    format: Literal[1] = 1
    kind: str
    versions: dict[str, Any] = Field(default_factory=dict)
    warnings: list[str] = Field(default_factory=list)
    spec: dict[str, Any] | None = Field(None, repr=False)

    _source: str = PrivateAttr("the result")

    @field_validator("spec")
    @classmethod
    def _up_to_date(cls, spec: dict[str, Any] | None) -> dict[str, Any] | None:
        return spec and as_it_was_solved(spec)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and vars(other) == vars(self)

    def to_json(self) -> str:
        data = self.model_dump(mode="json")
        spec = data.pop("spec")  # the longest part goes last
        return json.dumps(data | ({"spec": spec} if spec else {}), indent=1, allow_nan=False) + "\n"

    def save(self, path: PathLike) -> None:
        """Write the JSON file, all at once."""
        write_text(path, self.to_json())

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each list of rows as a pandas table, by the name of its field."""
        import pandas as pd

        tables = {}
        others = self._other_tables()
        for name, field in type(self).model_fields.items():
            row = get_args(field.annotation)[0] if get_origin(field.annotation) is list else None
            if isinstance(row, type) and issubclass(row, Record) and name not in others:
                columns = [key for key, cell in row.model_fields.items() if get_origin(cell.annotation) is not list]
                rows = [entry.model_dump(include=set(columns)) for entry in getattr(self, name)]
                tables[name] = pd.DataFrame(rows, columns=columns)
        return tables | others

    def _other_tables(self) -> dict[str, pd.DataFrame]:
        return {}


def source_of(result: Result) -> str:
    """The file that it was read from, for messages."""
    return result._source  # noqa: SLF001


def note_source(result: Result, source: str) -> None:
    result._source = source  # noqa: SLF001


def stored_spec(result: Result, wear_plugins: Iterable[type[Plugin]] | None = None) -> Spec:
    """It needs none of its plugins, unless `wear_plugins` asks for its degradation processes."""
    if result.spec is None:
        raise InputError(f"{source_of(result)}: holds no spec; make it again with wearplan")
    return spec_of_result(result.spec, source_of(result), wear_plugins)


def versions(registry: Registry, solver: str | None = None) -> dict[str, Any]:
    def version(package: str) -> str:
        try:
            return metadata.version(package)
        except metadata.PackageNotFoundError:
            return "unknown"

    packages = {"highs": "highspy", "scip": "pyscipopt", "gurobi": "gurobipy", "copt": "coptpy"}
    used = {solver: version(packages.get(solver, solver))} if solver else {}
    return {"wearplan": version("wearplan"), "plugins": registry.versions(), "solver": used}
