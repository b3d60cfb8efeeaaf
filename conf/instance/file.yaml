defaults:
  - registered/file@_here_
