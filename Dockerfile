FROM python:3.11-slim AS build
RUN python -m venv /opt/mixsieve
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY solver solver
COPY service service
COPY worker worker
RUN --mount=type=cache,target=/root/.cache/pip \
    /opt/mixsieve/bin/pip install --constraint constraints.txt .
# Compiled here, so that no job waits for it. On another kind of processor it is done once more.
RUN /opt/mixsieve/bin/python -c "import mixsieve; mixsieve.warm_up()"

FROM python:3.11-slim
RUN useradd --create-home --uid 10001 mixsieve
COPY --from=build /opt/mixsieve /opt/mixsieve
ENV PATH=/opt/mixsieve/bin:$PATH
USER 10001
WORKDIR /home/mixsieve
EXPOSE 8000
ENTRYPOINT ["mixsieve"]
CMD ["api", "--host", "0.0.0.0"]
