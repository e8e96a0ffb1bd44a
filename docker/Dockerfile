# From the top of the repository: docker build -f docker/Dockerfile -t dkad .
FROM debian:13-slim AS build
COPY . /src
RUN /src/scripts/package

FROM debian:13-slim
COPY --from=build /src/build/package/*.deb /tmp/
# A fixed id keeps a volume usable from one image to the next.
RUN useradd --system --uid 853 --user-group --home-dir /var/lib/dkad --shell /usr/sbin/nologin dkad \
    && apt-get update \
    && apt-get install -y --no-install-recommends /tmp/*.deb curl \
    && rm -rf /tmp/*.deb /var/lib/apt/lists/*
USER 853:853
VOLUME /var/lib/dkad
EXPOSE 8443 2525
HEALTHCHECK --interval=15s --timeout=5s CMD ["curl", "--fail", "--silent", "--noproxy", "*", "http://127.0.0.1:9464/readyz"]
ENTRYPOINT ["dkad"]
CMD ["serve"]
