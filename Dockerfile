FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY migrations migrations
COPY service service
COPY client client
RUN python -m venv /opt/palmgren && /opt/palmgren/bin/pip install --no-cache-dir .

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --create-home palmgren \
    && install -d -o palmgren -g palmgren -m 700 /var/lib/palmgren
COPY --from=build /opt/palmgren /opt/palmgren
# Without a database URL, the embedded PostgreSQL keeps its data in $XDG_DATA_HOME/palmgren.
ENV PATH=/opt/palmgren/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    XDG_DATA_HOME=/var/lib
USER 10001:10001
WORKDIR /home/palmgren
VOLUME /var/lib/palmgren
EXPOSE 8000
# http.client, unlike urllib, ignores the proxy settings that Docker may put in a container.
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client, os, sys; c = http.client.HTTPConnection('127.0.0.1', int(os.environ.get('PALMGREN_PORT') or 8000), timeout=4); c.request('GET', '/readyz'); sys.exit(c.getresponse().status != 200)"]
CMD ["palmgren", "serve", "--host", "0.0.0.0"]
