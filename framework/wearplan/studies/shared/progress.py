"""Long studies show how far they are, save as they go, and continue from what they saved."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from wearplan.errors import InputError, Interrupted, WearplanError
from wearplan.files.text import PathLike, check_writable
from wearplan.results.files import Result
from wearplan.results.loading import as_result
from wearplan.spec.schema import Spec

# Called with how many steps are done, and how many there are.
OnStep = Callable[[int, int], None]


class Journal:
    """`snapshot` gives the study's result so far, or None while there is none."""

    def __init__(
        self, snapshot: Callable[[], Result | None], checkpoint: PathLike | None, on_step: OnStep | None
    ) -> None:
        self.snapshot, self.checkpoint, self.on_step, self.next_save = snapshot, checkpoint, on_step, 0.0
        if checkpoint is not None:
            check_writable(checkpoint)

    def note(self, done: int, steps: int) -> None:
        if time.monotonic() >= self.next_save:
            self.save()
        if self.on_step:
            self.on_step(done, steps)

    def save(self) -> None:
        began = time.monotonic()
        if self.checkpoint is not None and (result := self.snapshot()) is not None:
            result.save(self.checkpoint)
            self.next_save = began + 20 * (time.monotonic() - began)  # a large file must not take over the study

    @contextmanager
    def keeping(self) -> Iterator[None]:
        """However the study ends, what is done is saved."""
        try:
            yield
        except KeyboardInterrupt:
            self.save()
            raise Interrupted(self.snapshot()) from None
        except WearplanError:
            self.save()
            raise
        self.save()


def resumed(source: Result | PathLike, kind: type[Result], spec: Spec, settings: Mapping[str, Any]) -> Any:
    """An earlier study to continue, which must be the same study."""
    earlier = as_result(source, kind)
    if earlier._plant().to_dict() != spec.to_dict():
        raise InputError(f"{earlier._source}: is of another spec; resume with the same spec, scenario and settings")
    for name, value in settings.items():
        if earlier.settings.get(name) != value:
            raise InputError(
                f"{earlier._source}: was made with {name} = {earlier.settings.get(name)}, "
                f"not {value}; resume with the same"
            )
    return earlier
