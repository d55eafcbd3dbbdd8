# The checks that take too long for each push, or whose result can change without a commit.
name: scheduled
on:
  schedule:
    - cron: "17 3 * * *"
  workflow_dispatch:
permissions:
  contents: read

jobs:
  slow-tests:
    runs-on: ubuntu-24.04
    timeout-minutes: 180
    env:
      # Each push is tested on the oldest Kubernetes that we support, so this takes the newest.
      SANDBOX_BUILD_KUBERNETES: "1"
    steps:
      - uses: actions/checkout@v4
        # The upgrade test builds an earlier commit.
        with: {fetch-depth: 0}
      - uses: ./.github/actions/toolchains
      - run: make test-slow
      - name: Keep the sandboxes' logs
        if: failure()
        uses: actions/upload-artifact@v4
        with: {name: logs, path: "target/test-*sandbox/logs"}

  dependencies:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: cargo install --locked cargo-deny
      - run: cargo deny --locked check
