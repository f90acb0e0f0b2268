"""The yardstick for uploads: routes that only insert the arrays. Run as `bare.py URL SOCKET`."""

import socket
import sys
from datetime import date

import numpy as np
import uvicorn
from fastapi import FastAPI, Request
from fastapi.concurrency import run_in_threadpool
from psycopg_pool import ConnectionPool
from pydantic import BaseModel


class Batch(BaseModel):
    sensor: str
    day: date
    ranges: list[float]


class Upload(BaseModel):
    batches: list[Batch]


def main(url: str, descriptor: str) -> None:
    pool = ConnectionPool(url, min_size=10, open=True)
    with pool.connection() as connection:
        connection.execute("""
            CREATE TABLE bare (structure text, sensor text, day date, ranges bytea STORAGE EXTERNAL,
                               PRIMARY KEY (structure, sensor, day))""")
    app = FastAPI()

    @app.post("/plain/{structure}")
    def plain(structure: str, upload: Upload) -> dict[str, int]:
        with pool.connection() as connection:
            for batch in upload.batches:
                row = (structure, batch.sensor, batch.day, np.array(batch.ranges).tobytes())
                connection.execute("INSERT INTO bare VALUES (%s, %s, %s, %s)", row)
        return {"created": len(upload.batches)}

    @app.post("/tuned/{structure}")
    async def tuned(structure: str, request: Request) -> dict[str, int]:
        body = await request.body()
        return await run_in_threadpool(lambda: plain(structure, Upload.model_validate_json(body)))

    config = uvicorn.Config(app, log_level="warning", access_log=False)
    uvicorn.Server(config).run([socket.socket(fileno=int(descriptor))])


if __name__ == "__main__":
    main(*sys.argv[1:])
