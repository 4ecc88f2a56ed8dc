"""What every table of the spec and every plugin has in common."""

from __future__ import annotations

import math
from typing import Annotated, ClassVar

import pluggy
from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema
from pydantic.fields import FieldInfo

# Solvers lose all precision well before their own limit of 1e15.
LARGEST = 1e12

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]

# The type of a row's key that is a point in time. A spec may give it as a date, and the plugin sees a number.
MOMENT = WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string", "format": "date-time"}]})
Moment = Annotated[Number, MOMENT]

hookimpl = pluggy.HookimplMarker("wearplan")


def earliest(moment: FieldInfo) -> float:
    """A date before a moment's least value stands for that value, as when an outage has already begun."""
    return max((getattr(limit, "ge", -math.inf) for limit in moment.metadata), default=-math.inf)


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
    gives_way: ClassVar[bool] = False
    """True for a plugin that leaves its name, or its keys, to any other that has them."""

    @classmethod
    def spec_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def unavailable(cls) -> str | None:
        """Why the plugin cannot run here and how to get it, such as a missing optional package; None if it can."""
        return None
