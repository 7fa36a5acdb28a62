FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY service service
COPY migrations migrations
COPY config/grid config/grid
RUN python -m venv /opt/dstcast && /opt/dstcast/bin/pip install --no-cache-dir . \
    # Nothing runs these libraries' own tests, Arrow's headers or its RPC framework.
    && cd /opt/dstcast/lib/python3.11/site-packages \
    && find scipy pyarrow matplotlib mpl_toolkits -name tests -type d -prune -exec rm -r {} + \
    && rm -rf pyarrow/include pyarrow/*flight*

FROM python:3.11-slim
RUN useradd --system --uid 10001 --create-home --home-dir /var/lib/dstcast dstcast
COPY --from=build /opt/dstcast /opt/dstcast
ENV PATH=/opt/dstcast/bin:$PATH \
    XDG_DATA_HOME=/var/lib \
    DSTCAST_LISTEN=0.0.0.0:8321
USER 10001
VOLUME /var/lib/dstcast
EXPOSE 8321
HEALTHCHECK --interval=30s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import os, urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:%s/healthz' % os.environ['DSTCAST_LISTEN'].split(':')[-1])"]
ENTRYPOINT ["dstcast"]
CMD ["run"]
