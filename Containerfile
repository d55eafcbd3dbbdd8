ARG BUILDER=rust:1.95-bookworm

FROM ${BUILDER} AS build
WORKDIR /source
COPY . .
RUN cargo build --locked --profile release-lto --bin spark-yarn-operator \
 && packaging/assemble-root target/release-lto/spark-yarn-operator /root-of-image

FROM scratch
COPY --from=build /root-of-image /
USER 65532:65532
ENTRYPOINT ["/spark-yarn-operator"]
CMD ["run"]
