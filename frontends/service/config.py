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
    keep_days: int | None = None
    """How long ended jobs and idle incidents are kept; None keeps them until they are deleted."""
    allowed_origins: tuple[str, ...] = ()
    """Web origins, such as `https://ops.example`, whose pages may call the API."""
