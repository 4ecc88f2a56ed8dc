"""What every table of the spec and every plugin has in common."""

from __future__ import annotations

from typing import Annotated, ClassVar

import pluggy
from pydantic import BaseModel, ConfigDict, Field

# Solvers lose all precision well before their own limit of 1e15.
LARGEST = 1e12

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]

hookimpl = pluggy.HookimplMarker("wearplan")


class Settings(BaseModel):
    """A frozen table of keys. It rejects unknown keys, and each field's docstring goes into the schema."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        strict=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
        validate_default=True,
        defer_build=True,
    )


class Plugin(Settings):
    """A plugin's fields are its parameters, and its methods are its contract."""

    name: ClassVar[str]
    kind: ClassVar[str]

    @classmethod
    def spec_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def unavailable(cls) -> str | None:
        """Why the plugin cannot run here and how to get it, such as a missing optional package; None if it can."""
        return None
