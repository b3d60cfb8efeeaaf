defaults:
  - registered/auto@_here_
