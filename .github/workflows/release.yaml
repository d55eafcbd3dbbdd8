# For a tag such as v0.1.0. It needs the variable REGISTRY (a host and a path to push below) and the
# secrets REGISTRY_USER and REGISTRY_PASSWORD.
name: release
on:
  push:
    tags: ["v*"]
permissions:
  contents: read
env:
  REGISTRY: ${{ vars.REGISTRY }}
  REGISTRY_USER: ${{ secrets.REGISTRY_USER }}

jobs:
  test:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
        # The upgrade test builds an earlier commit.
        with: {fetch-depth: 0}
      - uses: ./.github/actions/toolchains
      - name: The tag is the version
        run: grep -qx "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml
      - run: .ci/run && make test-slow

  build:
    needs: test
    strategy:
      matrix:
        include:
          - {runner: ubuntu-24.04, arch: amd64}
          - {runner: ubuntu-24.04-arm, arch: arm64}
    runs-on: ${{ matrix.runner }}
    env:
      ARCH: ${{ matrix.arch }}
    steps:
      - uses: actions/checkout@v4
      - name: Build the image, and take the programs from its first stage
        run: |
          buildah build --layers --target build --tag builder .
          buildah build --layers --tag operator .
          container=$(buildah from builder)
          buildah run "$container" cargo install --locked --profile release-lto --path . --root /programs
          buildah run "$container" tar -cz -C /programs/bin . >"spark-yarn-operator-linux-$ARCH.tar.gz"
      - name: Push the image
        env:
          PASSWORD: ${{ secrets.REGISTRY_PASSWORD }}
        run: |
          buildah login --username "$REGISTRY_USER" --password-stdin "${REGISTRY%%/*}" <<<"$PASSWORD"
          buildah push operator "docker://$REGISTRY/spark-yarn-operator:${GITHUB_REF_NAME#v}-$ARCH"
      - uses: actions/upload-artifact@v4
        with: {name: "${{ matrix.arch }}", path: "*.tar.gz"}

  publish:
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with: {path: dist, merge-multiple: true}
      - name: Publish the image for both architectures, the chart and the programs
        env:
          PASSWORD: ${{ secrets.REGISTRY_PASSWORD }}
          GH_TOKEN: ${{ github.token }}
        run: |
          image=$REGISTRY/spark-yarn-operator:${GITHUB_REF_NAME#v}
          buildah login --username "$REGISTRY_USER" --password-stdin "${REGISTRY%%/*}" <<<"$PASSWORD"
          buildah manifest create both "docker://$image-amd64" "docker://$image-arm64"
          buildah manifest push --all both "docker://$image"

          sed -i "s|repository: localhost|repository: $REGISTRY|; /No image is published/d" charts/spark-yarn-operator/values.yaml
          helm package charts/spark-yarn-operator --destination dist
          helm registry login --username "$REGISTRY_USER" --password-stdin "${REGISTRY%%/*}" <<<"$PASSWORD"
          helm push dist/*.tgz "oci://$REGISTRY/charts"

          (cd dist && sha256sum -- *.tar.gz *.tgz >SHA256SUMS)
          gh release create "$GITHUB_REF_NAME" dist/* --generate-notes
