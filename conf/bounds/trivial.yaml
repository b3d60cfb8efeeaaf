defaults:
  - registered/trivial@_here_
