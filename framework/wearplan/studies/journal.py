"""Long studies show how far they are, save as they go, and continue from what they saved."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wearplan.errors import InputError, Interrupted, SavedElsewhere, WearplanError
from wearplan.files.text import PathLike, check_writable, save_anywhere
from wearplan.results.files import Result, source_of, stored_spec
from wearplan.results.loading import as_result
from wearplan.spec.loading import load
from wearplan.spec.schema import Penalties, Spec, context_of

# Called with how many steps are done, and how many there are.
OnStep = Callable[[int, int], None]


class Journal:
    """`snapshot` gives the study's result so far, or None while there is none."""

    def __init__(
        self, snapshot: Callable[[], Result | None], checkpoint: PathLike | None, on_step: OnStep | None
    ) -> None:
        self.snapshot = snapshot
        self.checkpoint = checkpoint
        self.on_step = on_step
        self.next_save = 0.0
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
            try:
                save_anywhere(result.save, Path(self.checkpoint))
            except SavedElsewhere as moved:
                logging.getLogger("wearplan").warning(str(moved))
                self.checkpoint = moved.path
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


def continued(spec: Spec, resume: Result | PathLike | None, kind: type[Result]) -> tuple[Spec, Any]:
    """The spec to go on with, and the earlier study. One from release 1 goes on under its own rules and penalties."""
    earlier = None if resume is None else as_result(resume, kind)
    if earlier is None:
        return spec, None
    before = stored_spec(earlier)
    if before.penalties.firm_tanks is None:
        penalties = Penalties(**context_of(spec).stated_penalties).model_dump(exclude_none=True)
        spec = load(spec, set={"time.planning": "totals", "penalties": penalties})
        before = before.model_copy(update={"penalties": before.penalties.model_copy(update={"firm_tanks": False})})
    if before.to_dict() != spec.to_dict():
        raise InputError(f"{source_of(earlier)}: is of another spec; resume with the same spec, scenario and settings")
    return spec, earlier


def check_same(earlier: Any, settings: Mapping[str, Any]) -> None:
    """A study that is continued must be the same study."""
    for name, value in settings.items():
        if earlier.settings.get(name) != value:
            raise InputError(
                f"{source_of(earlier)}: was made with {name} = {earlier.settings.get(name)}, "
                f"not {value}; resume with the same"
            )
