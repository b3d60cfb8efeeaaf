defaults:
  - registered/paper@_here_
