# One image serves every service. From the project's root:
#   docker build -f deploy/Dockerfile -t turnout:1.0.0 .
# It holds gurobipy, whose licence forbids passing it on: keep the image in a private registry, or
# build with --build-arg GUROBI=no.
FROM python:3.11-slim AS build
ARG GUROBI=yes
WORKDIR /source
COPY pyproject.toml README.md deploy/constraints.txt ./
COPY shared shared
COPY services services
RUN python -m venv /opt/turnout \
    && /opt/turnout/bin/pip install --no-cache-dir -c constraints.txt . \
    && if [ "$GUROBI" = no ]; then /opt/turnout/bin/pip uninstall -y gurobipy; fi

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home turnout \
    && install -d -o turnout /var/cache/turnout
COPY --from=build /opt/turnout /opt/turnout
ENV PATH=/opt/turnout/bin:$PATH TURNOUT_CACHE_DIR=/var/cache/turnout PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/turnout
ENTRYPOINT ["turnout"]
CMD ["--help"]
