"""The worker: procrastinate hands it tickets, and it tends the queue and the fleet's ranking."""

import asyncio
import itertools
import logging
import threading
from collections.abc import Callable
from datetime import timedelta
from uuid import UUID

from procrastinate import App, PsycopgConnector

from palmgren.monitoring.assessment import fleet
from palmgren.monitoring.jobs.running import run_job
from palmgren.monitoring.service import Service
from palmgren.store import jobs, queue, registry
from palmgren.store.database import is_outage, one_line

logger = logging.getLogger(__name__)

# Jobs at a time. With a lane for each kind, a long simulation keeps no read waiting for a fill.
QUEUES = {jobs.MONTE_CARLO: 1, jobs.BACKFILL: 1, queue.RESUME_QUEUE: 2}
_BEAT_SECONDS = 2.0
_RETRY_BACKFILL_AFTER = timedelta(minutes=1)
_BEATS_PER_BACKFILL_CHECK = 30


def work(service: Service, stopping: threading.Event) -> None:
    """Until `stopping` is set. It outlasts a database that goes away and comes back."""
    while not stopping.is_set():
        try:
            asyncio.run(_run_queues(service, stopping))
        except Exception as error:
            logger.warning("The worker will start again after: %s", one_line(error))
        service.database.close()
        stopping.wait(1)


def maintain_queue(service: Service, *, check_backfills: bool) -> None:
    with service.database.write() as connection:
        if not jobs.try_maintenance_lock(connection):
            return
        queue.drop_stalled(connection)
        queue.requeue_unfinished(connection)
        unfilled = (
            jobs.awaiting_backfill(connection, _RETRY_BACKFILL_AFTER) if check_backfills else []
        )
    for structure_id in unfilled:
        with service.database.write() as connection:
            if registry.lock(connection, structure_id):
                jobs.ensure_backfill(connection, structure_id)


async def _run_queues(service: Service, stopping: threading.Event) -> None:
    """Ends at the first trouble. The next shift's upkeep then frees this one's tickets."""
    over = threading.Event()
    await asyncio.to_thread(maintain_queue, service, check_backfills=True)
    arguments = service.database.driver_arguments
    app = App(connector=PsycopgConnector(kwargs=arguments, min_size=1, max_size=3, timeout=5))

    @app.task(name=queue.TASK)
    def run_queued_job(job_id: str) -> None:
        try:
            run_job(service, UUID(job_id), over)
        except Exception as error:
            logger.warning("Job %s was cut off: %s", job_id, one_line(error))
            over.set()

    beats = itertools.count(1)
    chores: list[Callable[[], None]] = [
        lambda: maintain_queue(
            service, check_backfills=next(beats) % _BEATS_PER_BACKFILL_CHECK == 0
        ),
        lambda: fleet.refresh_some(service),
    ]
    async with app.open_async():
        lanes = [
            asyncio.create_task(_serve_queue(app, name, size)) for name, size in QUEUES.items()
        ]
        upkeep = [asyncio.create_task(asyncio.to_thread(_repeat, chore, over)) for chore in chores]
        logger.info("worker ready")
        try:
            while not (stopping.is_set() or over.is_set() or any(lane.done() for lane in lanes)):
                await asyncio.sleep(0.1)
        finally:
            over.set()
            for lane in lanes:
                lane.cancel()
            await asyncio.gather(*lanes, *upkeep, return_exceptions=True)


async def _serve_queue(app: App, name: str, concurrency: int) -> None:
    await app.run_worker_async(
        name=name,
        queues=[name],
        concurrency=concurrency,
        delete_jobs="always",
        install_signal_handlers=False,
        fetch_job_polling_interval=_BEAT_SECONDS,
        update_heartbeat_interval=_BEAT_SECONDS,
        stalled_worker_timeout=queue.STALLED_SECONDS,
    )


def _repeat(chore: Callable[[], None], over: threading.Event) -> None:
    while not over.wait(_BEAT_SECONDS):
        try:
            chore()
        except Exception as error:
            if is_outage(error):
                logger.warning("The database is out of reach: %s", one_line(error))
                over.set()
            else:
                logger.exception("upkeep failed")
