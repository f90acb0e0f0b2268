"""The worker: run jobs, maintain the queue and the fleet's ranking, and raise and send alerts."""

import asyncio
import itertools
import logging
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from uuid import UUID

from procrastinate import App

from palmgren.monitoring.alerts import judging
from palmgren.monitoring.alerts.channels import Channels
from palmgren.monitoring.alerts.sending import Sender
from palmgren.monitoring.jobs.running import run_job
from palmgren.monitoring.service import Service
from palmgren.store import cluster, deliveries, jobs, queue, registry
from palmgren.store.database import is_outage, one_line

logger = logging.getLogger(__name__)

# How many jobs each queue runs at a time. Each kind has its own queue, so that a long simulation
# never delays a backfill, which reads wait for. A subscription takes one place at most, so a slow
# receiver delays no other.
QUEUES = {jobs.MONTE_CARLO: 1, jobs.BACKFILL: 1, queue.RESUME_QUEUE: 2, queue.DELIVERY_QUEUE: 500}
_BEAT_SECONDS = 2.0
_RETRY_BACKFILL_AFTER = timedelta(minutes=1)
_BEATS_PER_BACKFILL_CHECK = 30
_BEATS_PER_CLEARING = 30
_JOBS_PER_CLEARING = 5_000


def work(service: Service, stopping: threading.Event, channels: Channels | None = None) -> None:
    """Run the worker until `stopping` is set. After a failure or an outage it starts again.

    Without `channels`, they are read from the environment.
    """
    channels = channels or Channels()
    while not stopping.is_set():
        try:
            # psycopg refuses the loop that Windows would choose.
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(_run_queues(service, channels, stopping))
        except Exception as error:
            _log_failure("The worker will start again after", error)
        service.database.close()
        stopping.wait(1)


def maintain_queue(service: Service, *, check_backfills: bool) -> None:
    """Queue the jobs that lost their worker and the due messages, unless another worker is at it.

    With `check_backfills`, also create a backfill job for each structure that needs one and has
    none. The structures of a lost node wait for it.
    """
    scope = service.database.ask(cluster.reachable_structures)
    with service.database.write() as connection:
        if not jobs.try_maintenance_lock(connection):
            return
        queue.drop_stalled(connection)
        queue.requeue_unfinished(connection, scope)
        queue.wake_subscriptions(connection, deliveries.subscriptions_due(connection))
        awaiting = (
            jobs.awaiting_backfill(connection, scope, _RETRY_BACKFILL_AFTER)
            if check_backfills
            else []
        )
    for structure_id in awaiting:
        with service.database.write() as connection:
            if registry.lock(connection, structure_id):
                jobs.ensure_backfill(connection, structure_id)


def clear_old_jobs(service: Service) -> None:
    """Delete some of the finished jobs that are past `keep_jobs_days`, unless that is 0."""
    if days := service.limits.keep_jobs_days:
        with service.database.statement() as connection:
            count = jobs.delete_finished(connection, timedelta(days=days), _JOBS_PER_CLEARING)
        if count:
            logger.info("old jobs deleted", extra={"fields": {"count": count}})


def _log_failure(what: str, error: BaseException) -> None:
    """Log an outage in one line, and anything else as an error with its traceback."""
    if is_outage(error):
        logger.warning("%s: %s", what, one_line(error))
    else:
        logger.error("%s: %s", what, one_line(error), exc_info=error)


async def _run_queues(service: Service, channels: Channels, stopping: threading.Event) -> None:
    """Serve every queue and run the maintenance, until `stopping` is set or anything fails.

    The jobs that this leaves unfinished are queued again by the next `maintain_queue`.
    """
    over = threading.Event()
    # Threads are made as needed. The default pool is so small that jobs could fill it.
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(2 * sum(QUEUES.values())))
    await asyncio.to_thread(maintain_queue, service, check_backfills=True)
    await asyncio.to_thread(clear_old_jobs, service)
    app = queue.worker_app(service.database)

    @app.task(name=queue.TASK)
    def run_queued_job(job_id: str) -> None:
        try:
            run_job(service, UUID(job_id), over)
        except Exception as error:
            _log_failure(f"Job {job_id} was cut off", error)
            over.set()

    sender = Sender(service, channels, over)
    sending: set[object] = set()

    @app.task(name=queue.DELIVERY_TASK)
    async def deliver(subscription_id: int) -> None:
        sending.add(task := asyncio.current_task())
        try:
            await sender.send_due(subscription_id)
        except Exception as error:
            _log_failure("A delivery was cut off", error)
            if is_outage(error):
                over.set()
        finally:
            sending.remove(task)

    beats = itertools.count(1)

    def maintain() -> None:
        beat = next(beats)
        maintain_queue(service, check_backfills=beat % _BEATS_PER_BACKFILL_CHECK == 0)
        if beat % _BEATS_PER_CLEARING == 0:
            clear_old_jobs(service)

    def watch_fleet() -> None:
        while not over.is_set() and judging.judge_some(service):
            pass

    chores = [maintain, watch_fleet]
    async with app.open_async():
        queues = {
            name: asyncio.create_task(_serve_queue(app, name, size))
            for name, size in QUEUES.items()
        }
        serving = queues.values()
        maintenance = [
            asyncio.create_task(asyncio.to_thread(_repeat, chore, over)) for chore in chores
        ]
        logger.info("worker ready")
        try:
            while not (stopping.is_set() or over.is_set() or any(task.done() for task in serving)):
                await asyncio.sleep(0.1)
        finally:
            over.set()
            for name in queues.keys() - {queue.DELIVERY_QUEUE}:
                queues[name].cancel()
            # A cancelled queue has no heartbeat, so another worker would repeat a slow attempt.
            while sending:
                await asyncio.sleep(0.1)
            queues[queue.DELIVERY_QUEUE].cancel()
            await asyncio.gather(*serving, *maintenance, return_exceptions=True)


async def _serve_queue(app: App, name: str, concurrency: int) -> None:
    """Run one queue's jobs until this is cancelled or fails. A failure is logged."""
    try:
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
    except Exception as error:
        _log_failure(f"The queue {name} failed", error)


def _repeat(chore: Callable[[], None], over: threading.Event) -> None:
    """Run `chore` every few seconds until `over` is set, and set it if the database is down."""
    while not over.wait(_BEAT_SECONDS):
        try:
            chore()
        except Exception as error:
            if is_outage(error):
                logger.warning("The database is out of reach: %s", one_line(error))
                over.set()
            else:
                logger.exception("maintenance failed")
