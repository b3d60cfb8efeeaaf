defaults:
  - registered/warm_start@_here_
