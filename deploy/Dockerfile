# From the top of the repository:
#   docker build -f deploy/Dockerfile --build-arg VERSION=$(git describe --tags --always) -t volstream .
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION
RUN --mount=type=cache,target=/root/.cache/go-build \
    CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -ldflags "-s -w -X main.version=$VERSION" -o /out/volstream ./cmd/volstream \
    && mkdir /out/data

FROM gcr.io/distroless/static-debian13:nonroot
COPY --from=build /out/volstream /usr/local/bin/volstream
COPY --from=build /src/LICENSE /usr/share/doc/volstream/LICENSE
# A new volume takes its owner from this folder.
COPY --from=build --chown=65532:65532 /out/data /data
USER 65532:65532
# Beyond loopback, volstream starts only with authentication or --allow-unauthenticated.
ENV VOLSTREAM_HTTP=:8080 VOLSTREAM_NATS_LISTEN=0.0.0.0:4222 VOLSTREAM_DATA=/data
EXPOSE 4222 8080
HEALTHCHECK --interval=5s --timeout=5s --start-period=60s CMD ["volstream", "health"]
ENTRYPOINT ["volstream"]
CMD ["serve"]
