# Copy to .github/workflows/nightly.yml. It needs one self-hosted runner, with lcdrig and
# labgrid-client on its PATH and an ssh key that each rig's Pi accepts.
name: LCD modules
on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  night:
    runs-on: self-hosted
    timeout-minutes: 90
    env:
      LG_COORDINATOR: ${{ vars.LG_COORDINATOR }}
    steps:
      - uses: actions/checkout@v7
      # With `exec`, a cancellation reaches lcdrig, which stops its runs and gives their places back.
      # The store stays on the runner, and so holds the earlier nights. It may be a server instead.
      - name: Test each module
        run: |
          exec lcdrig run --margin --store "$HOME/lcdrig/nightly.db" --out lcdrig-out \
            --pool module=dongfu-12864 --pool module=sg19264a-2
      - name: Summarise, and free what a killed run has left
        if: always()
        run: |
          lcdrig pool --free
          cat lcdrig-out/summary.md >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: night
          path: lcdrig-out
