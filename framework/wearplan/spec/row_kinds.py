"""Which of a spec's keys hold rows, and which of a row's keys hold moments."""

from __future__ import annotations

from typing import get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from wearplan.plugins.base import MOMENT


def row_lists(*models: type[BaseModel]) -> dict[str, type[BaseModel]]:
    """The keys that hold a list of rows, each with its kind of row."""
    fields = (item for model in models for item in model.model_fields.items())
    return {field.alias or name: row for name, field in fields if (row := kind_of_row(field))}


def kind_of_row(field: FieldInfo) -> type[BaseModel] | None:
    row = get_args(field.annotation)[0] if get_origin(field.annotation) is list else None
    return row if isinstance(row, type) and issubclass(row, BaseModel) else None


def inner_lists(row: type[BaseModel]) -> dict[str, type[BaseModel]]:
    """A row's optional keys that hold rows with moments. Each may be a table of its own."""
    return {
        field.alias or name: kind
        for name, field in row.model_fields.items()
        for option in get_args(field.annotation)
        if (kind := kind_of_row(FieldInfo.from_annotation(option))) and moments(kind)
    }


def moments(row: type[BaseModel]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in row.model_fields.items() if is_moment(field)}


def deadlines(row: type[BaseModel]) -> tuple[str, ...]:
    """A kind of row may list the moments by which something must be done."""
    return getattr(row, "deadlines", ())


def is_moment(field: FieldInfo) -> bool:
    """Or an optional one."""
    return MOMENT in field.metadata or any(MOMENT in get_args(own) for own in get_args(field.annotation))
