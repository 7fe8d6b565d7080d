# Copy to .github/workflows/nightly.yml. Each rig is a self-hosted runner that can run Node 24,
# with a label of its own, lcdrig on its PATH, and its rig file at the path below.
name: LCD modules
on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

permissions:
  actions: read
  contents: read

env:
  # The same as the matrix below.
  RIGS: lcd-rig-1,lcd-rig-2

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
      - uses: actions/checkout@v7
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
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: rig-${{ matrix.rig }}
          path: lcdrig-out

  # A job whose runner is offline is queued for a day or more, and `needs: rig` would wait as long.
  wait:
    runs-on: ubuntu-latest
    timeout-minutes: 50
    env:
      GH_TOKEN: ${{ github.token }}
    steps:
      - name: Wait up to 45 minutes for the rigs
        run: |
          busy='[.jobs[] | select((.name | startswith("rig")) and .status != "completed")] | length'
          for _ in $(seq 90); do
            sleep 30
            if [ "$(gh run view "$GITHUB_RUN_ID" --repo "$GITHUB_REPOSITORY" --json jobs --jq "$busy")" = 0 ]; then break; fi
          done

  summary:
    needs: wait
    if: ${{ !cancelled() }}
    # Any rig that is online.
    runs-on: self-hosted
    timeout-minutes: 10
    steps:
      # This also clears the last night's files.
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with:
          pattern: rig-*
          path: rigs
      # A lone artifact is unpacked without a folder of its own, so `merge` is given the whole tree.
      - name: Compare with earlier nights
        run: |
          mkdir -p rigs
          lcdrig merge --store night/all.db rigs
          status=0
          lcdrig report --store night/all.db --run --expect "$RIGS" --exit-code \
            --out night/summary.md --out night/report.html --out night/junit.xml || status=$?
          cat night/summary.md >> "$GITHUB_STEP_SUMMARY"
          exit $status
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: night
          path: night
