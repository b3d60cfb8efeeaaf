defaults:
  - registered/heuristic@_here_
