defaults:
  - registered/none@_here_
