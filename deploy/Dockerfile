# From the checkout's root: docker build --file deploy/Dockerfile --tag likevekt .
FROM python:3.11-slim-bookworm AS build
COPY . /source
# The lock file pins the versions; without its hashes it can serve as constraints, which leaves the test tools out.
RUN sed -n 's/^\([a-z0-9].*==.*\) \\$/\1/p' /source/deploy/requirements.txt > /constraints.txt \
    && python -m venv /opt/likevekt \
    && /opt/likevekt/bin/pip install --no-cache-dir --constraint /constraints.txt /source

FROM python:3.11-slim-bookworm
# pg_dump must be at least as new as the server, which is why the Compose file has PostgreSQL 15.
RUN apt-get update && apt-get install -y --no-install-recommends postgresql-client && rm -rf /var/lib/apt/lists/* \
    && useradd --system --create-home --home-dir /var/lib/likevekt likevekt
COPY --from=build /opt/likevekt /opt/likevekt
ENV PATH=/opt/likevekt/bin:$PATH LIKEVEKT_DATA_DIR=/var/lib/likevekt
USER likevekt
VOLUME /var/lib/likevekt
EXPOSE 8000
ENTRYPOINT ["likevekt"]
CMD ["serve", "--host", "0.0.0.0"]
