# Builds for the platform that it runs on or emulates: linux/amd64 or linux/arm64.
FROM docker.io/library/rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN make image-root DIST=/out

FROM scratch
LABEL org.opencontainers.image.title="mockidp" \
      org.opencontainers.image.description="A mock OpenID Connect and SAML identity provider" \
      org.opencontainers.image.licenses="MIT OR Apache-2.0"
COPY --from=build /out/image/ /
COPY --from=build --chown=65532:65532 /out/data /data
USER 65532:65532
# The server looks for mockidp.toml here, and keeps its keys in .mockidp beside it.
WORKDIR /data
ENV PATH=/usr/local/bin MOCKIDP_BIND=0.0.0.0
EXPOSE 8000 9000
HEALTHCHECK --interval=5s --timeout=3s --start-period=5s CMD ["mockidp", "health"]
ENTRYPOINT ["mockidp"]
