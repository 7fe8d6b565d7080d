# Copy to .github/workflows/nightly.yml. Each rig is a self-hosted runner with a label of its own,
# lcdrig on its PATH, and its rig file at the path below.
name: LCD modules
on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

jobs:
  rig:
    strategy:
      fail-fast: false
      matrix:
        rig: [lcd-rig-1, lcd-rig-2]
    runs-on: [self-hosted, "${{ matrix.rig }}"]
    timeout-minutes: 30
    env:
      LCDRIG_RIG: /etc/lcdrig/rig.yaml
      LCDRIG_RIG_NAME: ${{ matrix.rig }}
    steps:
      - uses: actions/checkout@v4
      # The store stays on the runner, and so holds the rig's earlier nights. Only a rig error is
      # tried again, and the store keeps both attempts.
      - name: Test the module
        run: |
          suite() { status=0; lcdrig run --margin --store "$HOME/lcdrig/nightly.db" --out lcdrig-out || status=$?; }
          suite
          if [ $status = 3 ]; then suite; fi
          if [ $status -ge 3 ]; then echo "::error title=The rig is at fault::This says nothing of the module."; fi
          exit $status
      - name: Copy the store
        if: always()
        run: lcdrig merge --store "lcdrig-out/$LCDRIG_RIG_NAME.db" "$HOME/lcdrig/nightly.db"
      # JUnit, HTML, the pictures and pin captures of failures, and the store.
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: ${{ matrix.rig }}
          path: lcdrig-out

  summary:
    needs: rig
    if: always()
    runs-on: self-hosted
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          path: rigs
      - name: Compare with earlier nights
        run: |
          lcdrig merge --store night/all.db rigs/*/*.db
          lcdrig report --store night/all.db --run --out night/summary.md --out night/report.html --out night/junit.xml
          cat night/summary.md >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v4
        with:
          name: night
          path: night
