defaults:
  - registered/tabu@_here_
