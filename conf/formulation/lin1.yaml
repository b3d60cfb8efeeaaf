defaults:
  - registered/lin1@_here_
