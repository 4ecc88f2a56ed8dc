"""The ranges that the components' keys share."""

from typing import Annotated

from pydantic import Field

NonNegative = Annotated[float, Field(ge=0, le=1e12)]
Price = Annotated[float, Field(ge=-1e12, le=1e12)]
