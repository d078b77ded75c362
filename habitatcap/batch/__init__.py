"""Many watersheds in one go, on this computer's cores or on a cluster."""

from habitatcap.batch.runner import BatchSummary, run_batch

__all__ = ["BatchSummary", "run_batch"]
