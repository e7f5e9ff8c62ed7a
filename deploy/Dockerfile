# One image for the scheduler, the workers and the driver, which must all have the same code.
# From the top of the repository:  docker build -f deploy/Dockerfile -t grid-dtd:0.1.0 .
FROM python:3.11.11-slim-bookworm

ENV PYTHONUNBUFFERED=1 PIP_NO_CACHE_DIR=1
WORKDIR /src

COPY deploy/requirements.txt deploy/
RUN pip install --no-deps --requirement deploy/requirements.txt

COPY pyproject.toml README.md LICENSE ./
COPY grid_dtd grid_dtd
RUN pip install --no-deps . && pip check

RUN useradd --create-home --uid 10001 dtd
USER 10001
WORKDIR /home/dtd

CMD ["grid-dtd", "--help"]
