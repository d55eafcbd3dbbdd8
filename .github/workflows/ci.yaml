name: ci
on:
  push:
    # A tag starts release.yaml, which runs these checks too.
    branches: ["**"]
  pull_request:
permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - uses: ./.github/actions/toolchains
      - run: .ci/run
      - name: Keep the sandboxes' logs
        if: failure()
        uses: actions/upload-artifact@v4
        with: {name: logs, path: "target/test-*sandbox/logs"}
