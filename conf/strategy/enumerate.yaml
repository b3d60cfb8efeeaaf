defaults:
  - registered/enumerate@_here_
