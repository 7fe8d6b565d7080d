version: 1
goldens:
  picture: drawn
  start_line: drawn
