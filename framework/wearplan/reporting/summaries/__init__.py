"""Each kind of result as a person reads it, for both the terminal and the page."""

from wearplan.reporting.summaries import learning, outcomes, week
from wearplan.reporting.summaries.base import Summary, Table, summarise

__all__ = ["Summary", "Table", "learning", "outcomes", "summarise", "week"]
