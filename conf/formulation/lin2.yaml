defaults:
  - registered/lin2@_here_
