"""The better terms from a supplier that `explain` may try."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from wearplan import Remedy, Spec

from wearplan_components.sources import Source

MOST_TIMES = 20  # as much in a delivery


def remedies_at(spec: Spec, index: int, source: Source) -> Iterator[Remedy]:
    time = spec.time
    name = f"{source.state} from {source.name or f'purchases[{index}]'}"

    def remedy(kind: str, terms: Callable[[float], dict[str, float]], words: str) -> Remedy:
        def settings(strength: float) -> dict[Any, object]:
            return {("purchases", index, key): float(f"{value:.6g}") for key, value in terms(strength).items()}

        def in_words(strength: float) -> str:
            return words.format(name, next(iter(terms(strength).values())), time.unit or "").strip()

        return Remedy(kind, name, settings, words=in_words)

    def sooner(strength: float) -> dict[str, float]:
        wait = time.at(source.first_step(spec))
        shorter = max(0, wait - time.rounded(strength * wait))
        return {"lead_time": shorter} | ({"not_before": shorter} if source.not_before else {})

    def larger(strength: float) -> dict[str, float]:
        return {"max": (source.max or 0) * (1 + MOST_TIMES * strength)}

    def smaller(strength: float) -> dict[str, float]:
        share = max(1 - strength, 1e-3)
        return {"min": source.least * share} | ({"multiple": source.multiple * share} if source.multiple else {})

    if source.first_step(spec):
        yield remedy("lead time", sooner, "have {} delivered within {:g} {}")
    if source.max is not None:
        yield remedy("material", larger, "have {} delivered in loads of up to {:.6g}")
    if source.least:
        yield remedy("material", smaller, "have {} delivered in loads as small as {:.6g}")
