defaults:
  - registered/lin3@_here_
