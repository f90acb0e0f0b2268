"""The limits on what a request may send or ask for."""

from pydantic import Field, PositiveInt
from pydantic_settings import BaseSettings, SettingsConfigDict

from palmgren.formats.model import SizeLimits
from palmgren.monitoring.common.errors import InvalidError

ENVIRONMENT_PREFIX = "PALMGREN_"


class Limits(BaseSettings):
    """Limits, each set above real use. `PALMGREN_MAX_BODY_BYTES` and its like override them."""

    model_config = SettingsConfigDict(env_prefix=ENVIRONMENT_PREFIX, env_ignore_empty=True)

    max_body_bytes: PositiveInt = 32 << 20
    max_unpacked_bytes: PositiveInt = 128 << 20
    max_json_bytes: PositiveInt = 2 << 20
    max_header_bytes: int = Field(64 << 10, ge=1 << 10)
    max_stall_seconds: float = Field(60, gt=0, le=86_400)
    max_nesting: int = Field(16, ge=6, le=100)
    max_values: PositiveInt = 10_000_000
    max_batches: PositiveInt = 20_000
    max_sensors: PositiveInt = 500
    max_zones: PositiveInt = 500
    max_scenarios: PositiveInt = 50
    max_inspections: PositiveInt = 1_000
    max_grid_points: PositiveInt = 1_000
    max_horizon_years: float = Field(1e12, gt=0, le=1e15)
    max_copies: PositiveInt = 100_000
    max_queued_jobs: PositiveInt = 20
    max_requests_per_minute: PositiveInt = 60_000
    max_waiting_requests: PositiveInt = 200
    max_wait_seconds: float = Field(60, gt=0, le=86_400)
    max_inline_fill: int = Field(25_000_000, ge=0)
    keep_jobs_days: int = Field(0, ge=0, le=36_500)
    max_subscriptions: PositiveInt = 500

    @property
    def file_size(self) -> SizeLimits:
        """The limits that the file readers take."""
        return SizeLimits(self.max_unpacked_bytes, self.max_values)


def check_count(count: float, limit: float, what: str) -> None:
    """Raise `InvalidError` if `count` is past `limit`. `what` begins the message."""
    if count > limit:
        raise InvalidError(f"{what}: {count:,} is past the limit of {limit:,}.", "past_limit")
