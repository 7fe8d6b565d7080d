# Copy to .gitlab-ci.yml, and add a pipeline schedule. Each rig is a shell runner with a tag of its
# own and the tag lcdrig, lcdrig on its PATH, and its rig file at the path below.
workflow:
  rules:
    - if: $CI_PIPELINE_SOURCE == "schedule" || $CI_PIPELINE_SOURCE == "web"

stages: [test, report]

rig:
  stage: test
  parallel:
    matrix:
      - LCDRIG_RIG_NAME: [lcd-rig-1, lcd-rig-2]
  tags: [$LCDRIG_RIG_NAME]
  timeout: 30m
  variables:
    LCDRIG_RIG: /etc/lcdrig/rig.yaml
  # The store stays on the runner, and so holds the rig's earlier nights.
  script:
    - lcdrig run --margin --store "$HOME/lcdrig/nightly.db" --out "rigs/$LCDRIG_RIG_NAME"
  after_script:
    - lcdrig merge --store "rigs/$LCDRIG_RIG_NAME/nightly.db" "$HOME/lcdrig/nightly.db"
  # A rig error or an inconclusive run says nothing of the module: it shows as a warning, not in red.
  allow_failure:
    exit_codes: [3, 4]
  # JUnit, HTML, the pictures and pin captures of failures, and the store.
  artifacts:
    when: always
    paths: [rigs/]
    reports:
      junit: rigs/*/junit.xml

# GitLab drops a job after an hour without an online runner, and this one then goes ahead.
summary:
  stage: report
  when: always
  # Any rig that is online.
  tags: [lcdrig]
  variables:
    # The same as the matrix above.
    RIGS: lcd-rig-1,lcd-rig-2
  script:
    - mkdir -p rigs
    - lcdrig merge --store night/all.db rigs
    - lcdrig report --store night/all.db --run --expect "$RIGS" --exit-code --out night/summary.md --out night/report.html
  after_script:
    - cat night/summary.md
  allow_failure:
    exit_codes: [3, 4]
  artifacts:
    when: always
    paths: [night/]
