"""What the operator of a service chooses."""

from pathlib import Path

from attrs import field, frozen


@frozen(kw_only=True)
class Config:
    data: Path
    token: str | None = field(repr=False)
    workers: int
    max_queue: int
    """How many jobs may wait, and how many uploads may be under way."""
    max_upload_bytes: int
    max_unpacked_bytes: int
    time_limit_s: float
    """The longest that a job may run."""
