"""One solve from start to end. Read `solve.py`, `finding.py` and then `steps.py`."""
